"""The experiments of Lumet, Bouveret and Lemaître: Table 2 and Figures 1 to 5."""

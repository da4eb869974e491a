"""Decision aids that solve changed copies of a problem."""

"""Fair division of indivisible objects that may turn out worthless."""

"""Other methods, to compare `auto` and the paper's method with."""

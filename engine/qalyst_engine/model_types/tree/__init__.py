"""Decision trees with no states after them."""

"""The brains, and the pointer over them."""

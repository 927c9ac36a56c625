"""The .ggm file."""

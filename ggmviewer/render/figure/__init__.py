"""Page layout, off-screen rendering and text."""

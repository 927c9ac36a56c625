"""What the user has made, and the steps of a run that make it."""

"""What the numbers are: recordings, nodes, surfaces and smoothing."""

"""The settings, the inspector and the tabs."""

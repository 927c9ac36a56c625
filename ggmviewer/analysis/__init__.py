"""Settings, the cached pipeline, scores, sweeps and the workspace."""

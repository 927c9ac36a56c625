"""The session and its jobs."""

"""Scenes and figures, without Qt."""

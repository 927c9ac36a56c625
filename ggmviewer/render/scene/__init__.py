"""Geometry, tiles and picking."""

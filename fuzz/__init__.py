"""Fuzzers for the parsers that are our own."""

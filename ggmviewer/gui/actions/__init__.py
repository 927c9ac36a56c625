"""The command table, and opening and saving."""

"""Day-ahead scheduling of isolated microgrids."""

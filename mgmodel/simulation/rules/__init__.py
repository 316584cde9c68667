"""The rules of thumb by which small plants are run, and the search for their best settings."""

"""The `mgmodel` command line."""

"""A module for each subcommand, with `main(arguments)`."""

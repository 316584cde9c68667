"""A first site file from a user's own files: survey them, guess the plant from their log, and write it down."""

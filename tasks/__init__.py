"""The pipeline's steps, and the outside world that they touch."""

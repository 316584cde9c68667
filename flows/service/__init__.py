"""The servers and workers on which flows run."""

"""What the real plant did, by its own log, and how far the site file describes it."""

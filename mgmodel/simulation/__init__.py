"""Playing orders against what really happened."""

"""What each level of the stores and each set of running engines is worth, by dynamic programming."""

"""What each level of the stores and each commitment of the engines is worth, by dynamic programming."""

"""The link between the replanning loop and the plant's own devices."""

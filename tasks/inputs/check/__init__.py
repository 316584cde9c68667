"""Second, check each series, and leave out what is wrong."""

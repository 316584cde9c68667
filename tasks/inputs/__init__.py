"""From files and feeds, through the store and the quality checks, to a day's forecast."""

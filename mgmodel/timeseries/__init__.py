"""Time: a site's days and steps, series on regular axes, and sets of scenarios."""

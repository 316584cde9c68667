"""Second stage: from however the cells are laid out to one row for each time."""

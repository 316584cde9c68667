"""First stage: from a file's bytes to cells of text under their headers."""

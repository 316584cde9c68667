"""Last stage: from the other cells to numbers, and from running totals to rates."""

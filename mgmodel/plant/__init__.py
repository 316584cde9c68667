"""What the plant can do and what it costs, apart from any optimisation."""

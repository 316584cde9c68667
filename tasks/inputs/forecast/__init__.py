"""Third, choose or make the best forecast of each series."""

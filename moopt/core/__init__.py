"""What every run is made of: problems, variables, populations, the budget and the archive."""

"""Selection, crossover, mutation and neighbourhoods, by variable type."""

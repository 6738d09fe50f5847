"""Running algorithms on problems, storing the runs and analysing them."""

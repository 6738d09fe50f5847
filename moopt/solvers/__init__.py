"""What problems share for solving: linear programs, sweeps, graphs and search schemes."""

"""Random quantities: distributions, price processes, and putting them on grids."""

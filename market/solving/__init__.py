"""From a Pyomo model to a proven solution: matrices, solver drivers, lazy line limits and the search."""

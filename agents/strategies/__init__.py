"""How an agent turns its truthful offer into the one that it submits. One file for each strategy."""

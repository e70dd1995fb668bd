"""Monte Carlo sweeps: a plan, its runs, their store and their statistics."""

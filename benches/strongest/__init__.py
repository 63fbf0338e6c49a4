"""`auto` against Bayesian tools on small budgets, and against CMA-ES on hard landscapes."""

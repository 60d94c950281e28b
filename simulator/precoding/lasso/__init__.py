"""The convex programs of Asaad et al. and their solvers."""

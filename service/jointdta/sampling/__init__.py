"""Sampling until the convergence rule is met."""

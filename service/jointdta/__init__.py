"""Joint Bayesian meta-analysis of the accuracy of diagnostic tests."""

__version__ = "0.2.0"

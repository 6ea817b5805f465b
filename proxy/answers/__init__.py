"""Asking the datasets, merging what they give, and writing the result."""

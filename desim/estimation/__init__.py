"""Distributions and state models, fitted to records."""

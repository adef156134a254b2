"""Importance sampling for systems that seldom fail. `branches` explains the method."""

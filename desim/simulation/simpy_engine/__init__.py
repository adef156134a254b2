"""The SimPy engine: the executable statement of the rules of time."""

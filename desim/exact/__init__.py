"""Exact solutions: the states that the rules can reach, and the processes on them."""

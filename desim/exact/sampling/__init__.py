"""State sampling: the parts' long-run distributions are exact, and only their combinations are left to chance."""

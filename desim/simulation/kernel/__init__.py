"""The compiled engine: the rules of `simpy_engine`, over flat tables."""

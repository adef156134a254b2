"""When a system is down, as a decision diagram over its independent parts, and what follows from that."""

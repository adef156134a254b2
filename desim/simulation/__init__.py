"""Two engines that give one history: SimPy processes, and a compiled kernel."""

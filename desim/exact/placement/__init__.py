"""The best switches and upgrades for a radial network, when faults come one at a time."""

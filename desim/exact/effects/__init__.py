"""Failure modes and their effects on a network, by enumeration: one at a time, and in pairs."""

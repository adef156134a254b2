"""Estimates with their errors, the results table, the event log, and the metrics of a log."""

"""Generator lists: tables of capacities and forced outages, read as the entries of `units`."""

from desim.files.generators.loading import Generators

__all__ = ["Generators"]

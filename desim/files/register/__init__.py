"""Asset registers: tables with one row for each asset, read as the entries of `units`."""

from desim.files.register.loading import Registers, load_register

__all__ = ["Registers", "load_register"]

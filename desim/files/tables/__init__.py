"""People's tables: one reader for CSV, xlsx and Parquet, and one CSV writer."""

from desim.files.tables.options import TableOptions
from desim.files.tables.reading import read_table
from desim.files.tables.table import Table
from desim.files.tables.writing import write_csv

__all__ = ["Table", "TableOptions", "read_table", "write_csv"]

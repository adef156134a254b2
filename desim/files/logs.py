"""Event logs on disk."""

import pandas as pd

from desim.files.scenarios import Location


def read_log(path: Location) -> pd.DataFrame:
    return pd.read_parquet(path)

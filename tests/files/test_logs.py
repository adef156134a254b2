import pandas as pd
import pytest

from desim import InputError
from desim.files.logs import log_of, log_path, write_log
from desim.files.tables import read_table

PIECES = [
    pd.DataFrame({"time": [0.1 + 0.2], "unit": pd.Categorical(["=T"]), "event": ["begin"], "scenario": ["|{}|"]}),
    pd.DataFrame({"time": [1 / 3], "unit": pd.Categorical(["NA"]), "event": ["end"], "scenario": [None]}),
]


def read_log(path):
    return log_of(read_table(log_path(path)))


@pytest.mark.parametrize("name", ["log.csv", "log.parquet"])
def test_pieces_read_back_and_are_never_overwritten(tmp_path, name):
    path = write_log(iter(PIECES), tmp_path / name)
    with pytest.raises(InputError, match="exists already"):
        write_log(PIECES[0], path)
    log = read_log(path)
    assert (log["time"].tolist(), log["unit"].tolist()) == ([0.1 + 0.2, 1 / 3], ["=T", "NA"])


def test_an_interrupted_log_leaves_nothing(tmp_path):
    def pieces():
        yield from PIECES
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_log(pieces(), tmp_path / "log.csv")
    assert not list(tmp_path.iterdir())


def test_what_is_no_log(tmp_path):
    with pytest.raises(InputError, match=r"has no events\.parquet"):
        read_log(tmp_path)
    (tmp_path / "t.csv").write_text("years,unit,event\n1,T,begin\n")
    with pytest.raises(InputError, match="no column 'time'"):
        read_log(tmp_path / "t.csv")


def test_a_spreadsheets_day_numbers_are_not_taken_for_hours(tmp_path):
    (path := tmp_path / "t.csv").write_text("time,unit,event\n45355,T,begin\n45418,T,end\n")
    with pytest.raises(InputError, match="line 2: the times look like dates"):
        read_log(path)
    path.write_text(path.read_text().replace("time", "Time (h)"))
    assert read_log(path)["time"].tolist() == [45355, 45418]

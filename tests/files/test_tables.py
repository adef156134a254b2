import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from desim import InputError, InputWarning
from desim.files.tables import Table, TableOptions, delimited, read_table, workbook, write_csv

CLEAN = "name,size\nNA,1234.5\n007,0.25\nSüd,\n"


@pytest.fixture(params=["small", "large"])
def read(request, tmp_path, monkeypatch):
    """Reads text by each of the two parsers."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE", 0)

    def read(text, saved_as="utf-8", **options):
        (path := tmp_path / "t.csv").write_bytes(text.encode(saved_as))
        return read_table(path, ["name", "size"], TableOptions(**options))

    return read


def assert_clean(table):
    assert list(table.text("name")) == ["NA", "007", "Süd"]
    np.testing.assert_array_equal(table.numbers("size"), [1234.5, 0.25, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace("ü", "u\u0308"),
        "sep=;\nname;size\nNA;1.234,5\n007;0,25\nSüd;\n",
        'Assets, by size, 2024\n\n NAME , Size \nNA, "1,234.5"\n,\n007,.25\n \nSüd,n/a',
        "name;size;\nNA;1\xa0234,5\n007;2,5E-1;;\nSüd;;\n",
    ],
)
def test_text_as_people_save_it(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_unicode(read, encoding):
    assert_clean(read(CLEAN, encoding))


def test_a_code_page_is_told_of_unless_named(read):
    with pytest.warns(InputWarning, match="line 4.*cp1252.*--encoding"):
        assert_clean(read(CLEAN, "cp1252"))
    assert list(read("name\nŁódź\n", "cp1250", encoding="cp1250").text("name")) == ["Łódź"]


def test_lines_count_titles_blanks_and_breaks_in_cells(read):
    assert read("Title\nname,size\n\na,1\n,\nb,2\n").lines.tolist() == [4, 6]
    assert read('name,size\n"a\nb",1\nc,2\n').lines.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,size\na,1\nb,1,5\n", "line 3: the header has 2 cells, and this row has 3"),
        ("name,size\na,1\nb\n", "line 3: the header has 2 cells, and this row has 1"),
        ('name,size\na,"1\nb,2\n', "line 2: a quote is not closed"),
        ("name,size\n\na,5 MW\n", "line 3: the size '5 MW' is not a number"),
        ("name,size\na,inf\n", "line 2: the size 'inf' is not a number"),
        ("name;size\na;1,5\nb;2,5\nc;1.5\n", "line 4: the size '1.5'"),
        ("name;size\na;12\nb;1.234\n", "line 3: the size '1.234' may have.*--decimal point or --decimal comma"),
        ('name,size\na,"1,234"\n', "line 2: the size '1,234' may have"),
        ("name,Size,size\na,1,2\n", "2 columns are headed"),
        ("1,2\n3,4\n", "no header"),
        ("", "empty"),
    ],
)
def test_faults_name_the_line(read, text, message):
    with pytest.raises(InputError, match=message):
        (table := read(text)).numbers(table.require("size"))


def test_what_settles_a_decimal_mark(read):
    assert read("name;size\na;1.234\n", decimal="comma").numbers("size") == [1234]
    assert read("size;other\n1.234;0,5\n").numbers("size") == [1234]
    assert read("name,size\na,1.234\n").numbers("size") == [1.234]
    assert read("size\n1,5\n2,25\n").numbers("size").tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-04 14:30",
        "2024-03-04T15:30:00.000+01:00",
        "2024/3/4 2:30 PM",
        "04.03.2024 14:30:00",
        "4-Mar-2024 14:30",
        "Monday, March 4th, 2024 2:30 p.m.",
        "20240304T143000Z",
    ],
)
def test_spellings_of_a_date(read, text):
    assert read(f"name;size\n{text};1\n").dates("name") == [np.datetime64("2024-03-04T14:30")]


def test_what_settles_the_order_of_a_date(read):
    with pytest.raises(InputError, match=r"line 2.*'03/04/2024'.*dates: dmy or dates: mdy"):
        read("name\n03/04/2024\n", spelling="{name}: {value}").dates("name")
    march = np.datetime64("2024-03-04")
    assert read("name\n03/04/2024\n", dates="mdy").dates("name")[0] == march
    assert read("name\n03/04/2024\n03/14/2024\n").dates("name")[0] == march
    assert read("name,size\n04/03/2024,14/03/2024\n").dates("name")[0] == march
    with pytest.raises(InputError, match=r"line 3.*is not a date"):
        read("name\n2024-02-29\n2023-02-29\n").dates("name")


def book_of(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := path / "t.xlsx")
    return path


def test_a_workbook(tmp_path):
    rows = [["Assets"], [], ["Name", "Size"], ["NA", 1234.5], ["007", "0,25"], ["Süd"]]
    table = read_table(book_of(tmp_path, notes=[["Read me"]], assets=rows), ["name", "size"])
    assert_clean(table)
    assert "sheet 'assets', row 5" in str(table.fault(1, "wrong"))


def test_a_workbooks_typed_cells_need_no_option(tmp_path):
    table = read_table(book_of(tmp_path, a=[["size", "day"], [1.234, datetime.datetime(2024, 3, 4)]]))
    assert (table.numbers("size")[0], table.dates("day")[0]) == (1.234, np.datetime64("2024-03-04"))


def test_sheets_and_formulas(tmp_path):
    path = book_of(tmp_path, a=[["size"], [1]], b=[["size"], ["=1+1"]])
    with pytest.raises(InputError, match="--sheet a or --sheet b"):
        read_table(path, ["size"])
    assert read_table(path, options=TableOptions(sheet="A")).numbers("size") == [1]
    with pytest.raises(InputError, match="row 2: the formula in A2 has no stored value"):
        read_table(path, options=TableOptions(sheet="b"))


def test_a_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "WORKBOOK_BYTES", 100_000)
    with zipfile.ZipFile(path := book_of(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 100_000)
    with pytest.raises(InputError, match="unpacked, the workbook is over the limit"):
        read_table(path)


@pytest.mark.parametrize("start", [b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89PNG\0"])
def test_damaged_files(tmp_path, start):
    (path := tmp_path / "t").write_bytes(start + bytes(range(256)))
    with pytest.raises(InputError, match=str(path.parent.name)):
        read_table(path)


def test_frames_and_parquet(tmp_path):
    frame = pd.DataFrame({"Name": ["NA", "007", "Süd"], "size": [1234.5, 0.25, None]})
    frame.to_parquet(tmp_path / "t.parquet")
    assert_clean(read_table(tmp_path / "t.parquet"))
    assert_clean(Table.from_frame(frame))
    assert_clean(Table.from_frame(frame.assign(size=[1234.5, "0,25", None])))


def test_what_is_written_reads_back_and_is_no_formula(tmp_path, read):
    names = ["=1+1", "+a", "-b", "@c", "'=d", "'e", 'f,"g"', "None"]
    sizes = np.random.default_rng(1).normal(size=8) * 10.0 ** np.arange(-20, 20, 5)
    write_csv(pd.DataFrame({"name": names, "size": sizes}), path := tmp_path / "out.csv")
    assert not pd.read_csv(path, keep_default_na=False)["name"].str.match("[-=+@]").any()
    table = read(path.read_text())
    assert (list(table.text("name")), table.numbers("size").tolist()) == (names, sizes.tolist())


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (path := tmp_path / "t.csv").write_bytes("name\nSüd\nNörd\nÖst\n".encode() + b"W\xe9st\n")
    with pytest.raises(InputError, match="line 5: this is not utf-8"):
        read_table(path)

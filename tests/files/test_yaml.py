import pytest

from desim import InputError
from desim.files import yaml


def test_scalars_follow_yaml_1_2():
    data = yaml.parse("[on, no, 08:00, 1e-3, 007, '7', true, ~, 2020-01-01]", "f").data
    assert data == ["on", "no", "08:00", 0.001, 7, "7", True, None, "2020-01-01"]


def test_anchors_merge_and_a_repeated_key_is_a_fault():
    document = yaml.parse("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\na: 4\n", "f")
    assert document.data["b"] == {"x": 1, "y": 3}
    assert [(fault.line, fault.key) for fault in document.faults] == [(3, ("a",))]


AWKWARD = ["1e3", ".5e3", "on", "08:00", "007", "$", "null", "", "<<", "?a", "a: b", "a #b", "a ", "é", "e\u0301"]


@pytest.mark.parametrize("value", [*AWKWARD, "a\xa0b", "a\nb", "a\x85b", 1e-7, 1e22, 2**64], ids=ascii)
def test_what_is_dumped_reads_back(tmp_path, value):
    data = {"value": value, "list": [value], str(value): {"a": 1}}
    (tmp_path / "f.yaml").write_text(yaml.dump(data), encoding="utf-8")
    assert yaml.read(tmp_path / "f.yaml").data == data


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_windows_file_reads_like_a_clean_one(tmp_path, encoding):
    (tmp_path / "f.yaml").write_bytes("name: Zürich\r\nunits:\r\n  Équipe: 1\r\n".encode(encoding))
    document = yaml.read(tmp_path / "f.yaml")
    assert document.data == {"name": "Zürich", "units": {"Équipe": 1}}
    assert document.lines["units", "Équipe"] == 3


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(30))
REFUSED = {
    "1,000,000 values": BOMB,
    "50 levels": "a: " + "[" * 100_000,
    "250,000 lines": "a: [" + "1," * 300_000 + "]",
    "5 MB": "a" * 5_000_001,
    "line 2: .*not tabs": "a:\n\tb: 1",
    "line 1: the tag": "a: !!python/name:math.pi",
    "line 2: .*second document": "a: 1\n---\nb: 2",
    "no finished anchor": "a: &a [*a]",
    "out of range": 'a: "\\UFFFFFFFF"',
    "half of a character": 'a: "\\ud800"',
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    (tmp_path / "f.yaml").write_text(REFUSED[message])
    with pytest.raises(InputError, match=message):
        yaml.read(tmp_path / "f.yaml")

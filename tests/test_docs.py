"""The examples in the README and the manual run, and print what they say."""

import contextlib
import io
import re
import shlex
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

import desim
from desim.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)(?: title=\"(.+?)\")?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def assert_shown(expected, printed):
    """A page may leave lines out."""
    lines = iter(line.split() for line in printed.splitlines())
    for line in expected.splitlines():
        if line.strip(" ─.") and line.split() not in lines:
            pytest.fail(f"{line!r} is not in:\n{printed}")


def run_commands(text):
    printed = ""
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["desim"] and not {">", "|"} & set(words):
            done = CliRunner().invoke(app, words[1:], catch_exceptions=False)
            assert done.exit_code == int((re.findall(r"# exit (\d)", line) or [0])[0]), (line, done.output)
            printed += done.output
    return printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples(page, tmp_path, monkeypatch):
    """A block with a title is a file. A `text` block straight after an example is that example's output."""
    monkeypatch.chdir(tmp_path)
    source, names, printed = page.read_text(encoding="utf-8"), {}, None
    assert source.startswith("# ")
    for language, title, text in BLOCK.findall(source):
        output, printed = printed, None
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "yaml" and re.search("^horizon:", text, re.MULTILINE) and "\nunits:" in text:
            Path("example.yaml").write_text(text, encoding="utf-8")
            with warnings.catch_warnings():
                warnings.simplefilter("error", desim.InputWarning)
                desim.check("example.yaml")
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(text, names)
            printed = stream.getvalue()
        elif language == "sh":
            printed = run_commands(text) or None
        elif language == "text" and output is not None:
            assert_shown(text, output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert not [target for target in targets if not (page.parent / target).exists()]

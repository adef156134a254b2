"""Text files as people save them."""

import codecs
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from desim.model.faults import Fault, InputError, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "gbk", "cp949"]
BLOCK = 1 << 20


def file_error(path: Path | str, cause: str, mend: str, line: int | None = None) -> InputError:
    return InputError(Fault(cause, mend, file=str(path), line=line))


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}", "Check the path and its permissions.") from None
    if len(data) > most:
        raise file_error(path, f"the file is over the limit of {most / 1e6:,.0f} MB", "Split it, or shorten it.")
    return data


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str | None:
    """Western European where that gives a few accents among plain letters, else the likeliest."""
    western = data.decode("cp1252", errors="replace")
    odd = [char for char in western if not char.isascii()]
    in_runs = sum(a > 127 and b > 127 and c > 127 for a, b, c in zip(data, data[1:100_000], data[2:], strict=False))
    if not in_runs and all(char.isalpha() or char in "€°µ±²×–—‘’“”…§\xa0" for char in odd):  # noqa: RUF001
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None


def _misfit(blocks: Iterable[bytes], encoding: str) -> tuple[int, bytes] | None:
    """The first line that is not in this encoding, and the bytes from there on."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in chain(blocks, [b""]):
            decoder.decode(block, final=not block)
            line += block.count(b"\n")
    except UnicodeDecodeError as error:
        start = error.object.rfind(b"\n", 0, error.start) + 1
        return line + error.object.count(b"\n", 0, start), error.object[start:]
    except UnicodeError:  # UTF-16 without its mark
        return line, b""
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a stray byte is damage, and a code page would garble every other accent."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", errors="ignore")) > 3 * text.count("\ufffd")


def _encoding(blocks: Callable[[], Iterator[bytes]], path: Path, given: str | None, mend: str) -> str:
    marked = _marked_encoding(next(blocks(), b""))
    encoding = given if given and marked == "utf-8" else marked
    try:
        "a".encode(given or encoding)
    except (LookupError, ValueError):
        raise file_error(path, f"unknown encoding {given!r}", "Name one such as utf-8 or cp1252.") from None
    if (misfit := _misfit(blocks(), encoding)) is None:
        return encoding
    line, data = misfit
    legacy = encoding == "utf-8" and not given and b"\0" not in data and not _is_mostly_utf8(next(blocks()))
    guess = _code_page(data) if legacy else None
    if guess is None or _misfit(blocks(), guess):
        raise file_error(path, f"this is not {encoding} text", f"Save it as UTF-8. {mend}".strip(), line)
    cause = f"the file is not UTF-8, and was read as {guess}"
    warn([Fault(cause, f"If names look wrong, save it as UTF-8. {mend}".strip(), file=str(path), line=line)])
    return guess


def encoding_of(path: Path, given: str | None = None, mend: str = "") -> str:
    """An encoding in which the whole file can be read: the one it marks, else the one given, else the likeliest."""

    def blocks() -> Iterator[bytes]:
        with path.open("rb") as file:
            yield from iter(lambda: file.read(BLOCK), b"")

    return _encoding(blocks, path, given, mend)


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text with plain line ends and composed accents, whatever the encoding."""
    text = data.decode(_encoding(lambda: iter([data]), path, encoding, ""))
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)

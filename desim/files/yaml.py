"""YAML 1.2 as plain data, with the line of every key. Nothing in a file is ever evaluated."""

import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.representer import SafeRepresenter

from desim.files.text import decode, file_error, read_bytes
from desim.model import limits
from desim.model.faults import Fault, InputError, Key

_WORDS = {
    **dict.fromkeys(["", "~", "null", "Null", "NULL"]),
    **dict.fromkeys(["true", "True", "TRUE"], True),
    **dict.fromkeys(["false", "False", "FALSE"], False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SPECIAL = re.compile(r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)")
_SURROGATE = re.compile("[\ud800-\udfff]")
_PLAIN = re.compile(r"[\w$][\w $%/.#()-]*")  # text that needs no quotes to come back as it was
_CORE_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}


@dataclass
class Document:
    data: Any = None
    lines: dict[Key, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)  # those that did not stop the reading


def _scalar(event: Any) -> Any:
    return event.value if event.style or str(event.tag).endswith(":str") else _unquoted(event.value)


def _unquoted(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _SPECIAL.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _FLOAT.fullmatch(text) else text


class _Builder:
    """Builds from the parser's events, so that the limits hold before anything expands."""

    def __init__(self, stream: Iterator[Any], name: str) -> None:
        self.stream, self.name = stream, name
        self.document = Document()
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.size = self.deepest = 0

    def refuse(self, event: Any, cause: str, mend: str) -> InputError:
        return file_error(self.name, cause, mend, event.start_mark.line + 1)

    def grow(self, event: Any, size: int, depth: int) -> None:
        self.size, self.deepest = self.size + size, max(self.deepest, depth)
        if self.size > limits.VALUES:
            raise self.refuse(
                event, f"the file expands past the limit of {limits.VALUES:,} values", "Use fewer aliases."
            )
        if depth > limits.NESTING:
            raise self.refuse(event, f"the nesting is past the limit of {limits.NESTING} levels", "Flatten it.")

    def node(self, event: Any, key: Key) -> Any:
        self.document.lines.setdefault(key, event.start_mark.line + 1)
        if _SURROGATE.search(getattr(event, "value", "")):
            raise self.refuse(event, "this \\u escape is only half of a character", "Type the character itself.")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(event, f"the alias *{event.anchor} has no finished anchor", "Define it above.")
            value, size, depth = self.anchors[event.anchor]
            self.grow(event, size, len(key) + depth)
            return value
        if event.tag is not None and str(event.tag) not in _CORE_TAGS:
            raise self.refuse(event, f"the tag {event.tag} is not supported", "Remove it.")
        before, outer, self.deepest = self.size, self.deepest, 0
        self.grow(event, 1, len(key))
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self.node(item, (*key, index)) for index, item in enumerate(self.until(events.SequenceEndEvent))]
        else:
            value = self.mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - before, self.deepest - len(key)
        self.deepest = max(self.deepest, outer)
        return value

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), end):
            yield event

    def mapping(self, key: Key) -> dict[str, Any]:
        result: dict[str, Any] = {}
        own = set()
        for event in self.until(events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.refuse(event, "a key must be a plain name", "Check the braces and colons here.")
            name, line = event.value, event.start_mark.line + 1
            first = self.document.lines.setdefault((*key, name), line)
            value = self.node(next(self.stream), (*key, name))
            if name == "<<" and not event.style:
                for merged in value if isinstance(value, list) else [value]:
                    if not isinstance(merged, dict):
                        raise self.refuse(event, "'<<' merges only keys and values", "Point it at a mapping.")
                    result.update({other: item for other, item in merged.items() if other not in result})
            elif name in own:
                cause = f"the key {name!r} is repeated (first on line {first})"
                self.document.faults.append(Fault(cause, "Keep one, or rename one.", (*key, name), self.name, line))
            else:
                own.add(name)
                result[name] = value
        return result

    def build(self) -> Document:
        started = False
        for event in self.stream:
            if isinstance(event, events.DocumentStartEvent):
                if started:
                    raise self.refuse(event, "the file holds a second document", "Remove this '---'.")
                started, self.document.data = True, self.node(next(self.stream), ())
        return self.document


def parse(text: str, name: str) -> Document:
    if text.count(",") + text.count("\n") > limits.FILE_ITEMS:
        cause = f"the file is over the limit of {limits.FILE_ITEMS:,} lines and list items"
        raise file_error(name, cause, "Give like units one entry with a 'count', or fit a distribution to long lists.")
    reader = YAML(typ="safe", pure=True)
    try:
        return _Builder(iter(reader.parse(text)), name).build()
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        opened = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        mend = "Check the indentation, colons, commas and brackets here."
        if "\\t" in str(error.problem):
            mend = "Indent with spaces, not tabs."
        elif "'`'" in str(error.problem):
            mend = "Remove the Markdown fence (```) around it."
        raise file_error(name, f"this is not valid YAML: {error.problem}{opened}", mend, mark.line + 1) from None
    except InputError:
        raise
    except (OverflowError, ValueError):
        cause, mend = "a number or an escape here is out of range", "Put text with backslashes in single quotes."
        raise file_error(name, cause, mend, getattr(reader.reader, "line", 0) + 1) from None
    except (YAMLError, AssertionError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        cause = f"this is not valid YAML: {getattr(error, 'reason', error)}"
        raise file_error(name, cause, "Save it as plain text.", line) from None


def read(path: Path) -> Document:
    text = decode(read_bytes(path, limits.FILE_BYTES), path)
    return parse(text.replace("\xa0", " "), str(path))  # web pages and word processors paste no-break spaces


class _Representer(SafeRepresenter):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.default_flow_style, self.sort_base_mapping_type_on_output = None, False

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def text(self, text: str) -> Any:
        plain = _PLAIN.fullmatch(text) and _unquoted(text) == text
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=None if plain else '"')


_Representer.add_representer(str, _Representer.text)


def _written(data: Any, escaped: bool) -> str:
    writer = YAML(typ="safe", pure=True)
    writer.Representer, writer.width, writer.allow_unicode = _Representer, 100_000, not escaped
    writer.dump(data, stream := io.StringIO())
    return stream.getvalue()


def dump(data: Any) -> str:
    """Text that `read` turns back into the same data."""
    text = _written(data, escaped=False)
    would_be_tidied = "\xa0" in text or not unicodedata.is_normalized("NFC", text)
    return _written(data, escaped=True) if would_be_tidied else text

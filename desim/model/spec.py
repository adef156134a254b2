"""The base of every model object: frozen, strict about keys, and reporting all its faults at once."""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NoReturn, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from desim.model.faults import Fault, InputError, Key, refuse, shown, suggest, warn

K = TypeVar("K")
V = TypeVar("V")
Handler = Callable[[Any], Any]
SCALARS = frozenset({str, int, float, bool, type(None)})

_EXPECTED = {
    "dict_type": "keys and values, such as {name: value}",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
    "bool_type": "true or false",
}


class FrozenDict(dict[K, V]):
    def _frozen(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("Model objects are frozen; make a changed copy with .replace().")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _frozen

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


EMPTY: FrozenDict[Any, Any] = FrozenDict()
Map = Annotated[
    Mapping[K, V], BeforeValidator(lambda value: {} if value is None else value), AfterValidator(FrozenDict)
]
Items = Annotated[tuple[V, ...], BeforeValidator(lambda value: () if value is None else value)]


def listed(value: object) -> object:
    """One item stands for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def faults_of(error: ValidationError | InputError) -> Iterator[Fault]:
    if isinstance(error, InputError):
        yield from error.faults
        return
    for item in error.errors(include_url=False):
        key = tuple(part for part in item["loc"] if part != "[key]")
        context = item.get("ctx", {})
        if isinstance(inner := context.get("error"), InputError):
            yield from (fault.under(*key) for fault in inner.faults)
        elif item["type"] == "missing":
            yield Fault(f"the key {key[-1]!r} is missing", "Add it.", key)
        elif item["type"] == "too_short":
            yield Fault("this is empty", "Give at least one.", key)
        elif expected := context.get("expected") or _EXPECTED.get(item["type"]):
            yield Fault(f"{shown(item['input'])} does not belong here", f"Write {expected}.", key)
        else:
            yield Fault(f"{shown(item['input'])} does not belong here", f"{item['msg']}.", key)


@contextmanager
def collecting(faults: list[Fault], *key: str | int) -> Iterator[None]:
    """Add what goes wrong in the block to `faults`, and carry on."""
    try:
        yield
    except (ValidationError, InputError) as error:
        faults.extend(fault.under(*key) for fault in faults_of(error))


@contextmanager
def without_collection() -> Iterator[None]:
    """Collect garbage seldom. A large fleet makes millions of objects, and to look through them frees none."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 500_000), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def raise_any(faults: Iterable[Fault]) -> None:
    if found := tuple(faults):
        raise InputError(*found)


def plain(value: Any) -> Any:
    """Model objects and numpy values as the lists, dicts and scalars of a YAML file."""
    if (kind := type(value)) in SCALARS:
        return value
    if kind is dict or kind is FrozenDict:
        return {str(key): item if type(item) in SCALARS else plain(item) for key, item in value.items()}
    if kind is list:
        return [plain(item) for item in value]
    if isinstance(value, Spec):
        return plain(value.written)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "isoformat") and hasattr(value, "year"):
        return value.isoformat()[:10]
    if hasattr(value, "total_seconds"):
        return f"{value.total_seconds()!r} s"
    return value.tolist() if hasattr(value, "tolist") else value


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Built(ModelMetaclass):
    def __call__(cls: Any, /, *values: Any, **keys: Any) -> Any:
        if values:
            raise TypeError(f"{cls.__name__} takes keywords only: {', '.join(cls._known_keys())}.")
        built = cls.read({key.removesuffix("_"): value for key, value in keys.items()})
        warn(built.warnings())
        return built


class _Reuse:
    """The parts built so far for one model. Units with their own parameter values still have most parts in common."""

    def __init__(self) -> None:
        from desim.model.names import _scope  # which needs this module

        self.parts: dict[tuple[type, str, int], Any] = {}
        self._scope = _scope
        self._seen: dict[int, tuple[object, int]] = {}  # holds each object, so that its id stays its own
        self._numbers: dict[object, int] = {}

    def _number(self, value: Any, content: Callable[[Any], object]) -> int:
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._numbers.setdefault(content(value), len(self._numbers))
        return self._seen[id(value)][1]

    def key(self, cls: type, data: Any) -> tuple[type, str, int]:
        """A part is valid only among the names that were in scope."""
        return cls, repr(data), self._number(self._scope.get(), self._names)

    def _names(self, scope: Mapping[str, Any]) -> object:
        return tuple((kind, self._number(names, repr)) for kind, names in scope.items())


_reuse: ContextVar[_Reuse | None] = ContextVar("reuse", default=None)


class Spec(BaseModel, metaclass=_Built):
    """Keywords are the file's keys, with the same values; `from` and `with` take a trailing underscore."""

    model_config = ConfigDict(frozen=True, extra="ignore", defer_build=True, validate_default=False)
    _needs_all_keys: ClassVar[bool] = True  # whether a misspelt key would mislead `_faults`

    @classmethod
    def read(cls, data: object) -> Self:
        """Build from the data of a YAML file."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(*faults_of(error)) from None

    @property
    def written(self) -> Mapping[str, Any]:
        """The keys and values that this was built from."""
        written: Mapping[str, Any] = self.__dict__["_written"]
        return written

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some keys changed."""
        return self.read({**self.written, **{key.removesuffix("_"): value for key, value in changes.items()}})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(**update or {})

    def warnings(self) -> Iterator[Fault]:
        return iter(())

    def _faults(self) -> Iterator[Fault]:
        """What is wrong between keys that are each valid alone."""
        return iter(())

    @classmethod
    @cache
    def _known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.__pydantic_fields__.items()]

    @classmethod
    def _build(cls, data: Mapping[str, Any], handler: Handler) -> Self:
        built: Self = handler(data)
        return built

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, data: Any, handler: Handler) -> Self:
        data = data.written if isinstance(data, Spec) else {} if data is None else data
        if (reuse := _reuse.get()) is None:
            token = _reuse.set(_Reuse())
            try:
                with without_collection():  # the whole is copied once, so the caller cannot change any part
                    return cls._checked(plain(data) if isinstance(data, Mapping) else data, handler)
            finally:
                _reuse.reset(token)
        if "parameters" in cls.__pydantic_fields__:  # a whole component, whose values seldom recur
            return cls._checked(data, handler)
        if (key := reuse.key(cls, data)) not in reuse.parts:
            reuse.parts[key] = cls._checked(data, handler)
        part: Self = reuse.parts[key]
        return part

    @classmethod
    def _checked(cls, data: Any, handler: Handler) -> Self:
        if not isinstance(data, Mapping):
            raise refuse(f"{shown(data)} does not belong here", f"Write {_EXPECTED['dict_type']}.")
        known = cls._known_keys()
        unknown = [key for key in data if key not in known] if cls.model_config["extra"] == "ignore" else []
        faults = [Fault(f"unknown key {key!r}", suggest(key, known), (key,)) for key in unknown]
        meant = {fault.mend for fault in faults}
        with collecting(faults):
            built = cls._build(data, handler)
            built.__dict__["_written"] = FrozenDict(data)
            if not (unknown and cls._needs_all_keys):
                faults.extend(built._faults())
        # A misspelt key is one fault, not also a missing key.
        raise_any(f for f in faults if not (f.cause.endswith("missing") and f"Did you mean {f.key[-1]!r}?" in meant))
        return built

    def _one_of(self, *keys: str) -> Iterator[Fault]:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            cause = (
                f"{' and '.join(map(repr, given))} exclude each other"
                if given
                else f"this needs {' or '.join(map(repr, keys))}"
            )
            yield Fault(cause, "Keep one." if given else "Add one.", tuple(given[1:2]))


def lookup(data: Any, key: Key) -> Any:
    """The value at `key` in plain data, or as far down as it goes."""
    for part in key:
        if not (part in data if isinstance(data, Mapping) else isinstance(data, list) and part in range(len(data))):
            break
        data = data[part]
    return data

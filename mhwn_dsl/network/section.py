"""The base of every mapping in a file, and pydantic's errors put in the user's words."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo

from mhwn_dsl.network.problems import DocumentError, Fault, KeyPath, nearest, suggestion
from mhwn_dsl.network.values import is_null, shown, to_name, to_number, to_plain, to_whole

SALVAGE = "salvage"


def refuse(is_wrong: Callable[[Any], bool], message: str) -> AfterValidator:
    """Return a validator that rejects a value if it `is_wrong`. The `message` is formatted with the value."""

    def check(value: Any) -> Any:
        if is_wrong(value):
            raise ValueError(message.format(value))
        return value

    return AfterValidator(check)


def _positive(number: float) -> float:
    if number <= 0:
        raise ValueError(f"{number:g} is {'negative' if number else 'zero'}; write a number above 0")
    return number


def _to_link(value: object) -> tuple[str, str]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("a link is a pair of nodes; write it as [sender, receiver]")
    return to_name(value[0]), to_name(value[1])


def at_least_one(what: str) -> AfterValidator:
    """Return a validator that rejects an empty list. The message calls an entry `what`."""
    wanted = what.replace("{", "{{").replace("}", "}}")
    return refuse(lambda items: not items, f"the list is empty; give at least one {wanted}")


def between(least: int, most: int, what: str = "number") -> AfterValidator:
    """Return a validator that accepts values from `least` to `most`. The message calls a value `what`."""
    message = f"{{}} is out of range; give a {what} from {least} to {most}"
    return refuse(lambda number: not least <= number <= most, message)


def one_of(*words: str) -> PlainValidator:
    """Return a validator that accepts one of these `words`, in any case."""

    def check(value: object) -> str:
        if (word := to_name(value).strip().lower()) not in words:
            raise ValueError(f"{shown(value)} is not known; {suggestion(word, words)}")
        return word

    return PlainValidator(check)


def format_name(current: str) -> PlainValidator:
    """Return a validator that accepts the `current` format, and tells a newer file from a wrong one."""
    kind, _, version = current.partition("/")

    def check(value: object) -> str:
        found_kind, _, found_version = str(value).strip().lower().partition("/")
        if (found_kind, found_version) == (kind, version):
            return current
        if found_kind == kind and found_version.isdecimal() and float(found_version) > int(version):
            raise ValueError(f"{value} is newer than {current}, which this version reads; upgrade mhwn-dsl")
        raise ValueError(f"expected {current} but found {shown(value)}")

    return PlainValidator(check)


POSITIVE = AfterValidator(_positive)
Name = Annotated[str, PlainValidator(to_name)]
Link = Annotated[tuple[str, str], PlainValidator(_to_link)]
Number = Annotated[float, PlainValidator(to_number)]
Whole = Annotated[int, PlainValidator(to_whole)]
Positive = Annotated[Number, POSITIVE]
NotNegative = Annotated[Number, refuse(lambda number: number < 0, "{:g} is negative; write 0 or more")]


class Section(BaseModel):
    """An immutable mapping with known keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def _checked(cls, data: Any, path: KeyPath = ()) -> Self:
        """Return the section that the `data` at a `path` describes, or raise DocumentError with all its problems."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise DocumentError(Fault((*path, *keys), text) for keys, text in explain(error, cls)) from None

    @classmethod
    def _expand(cls, data: Any) -> Any:
        """Spell out any shorthand."""
        return data

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, data: Any, info: ValidationInfo) -> Any:
        data = cls._expand(data.to_dict() if isinstance(data, Section) else data)
        if not isinstance(data, Mapping):
            if info.context != SALVAGE:
                raise ValueError(f"expected a mapping with the keys {', '.join(_fields(cls))} but found {shown(data)}")
            data = {}
        if info.context != SALVAGE and not any(map(is_null, data.values())):
            return data
        required = {key: field.is_required() for key, (_, field) in _fields(cls).items()}
        given = {key: value for key, value in data.items() if required.get(key, True) or not is_null(value)}
        if info.context == SALVAGE:
            return {key: given.get(key) for key in required if required[key] or key in given}
        return given

    def to_dict(self) -> dict[str, Any]:
        """The keys and values as a file holds them, less those left at their defaults."""
        given = vars(self)
        fields = _fields(type(self)).items()
        return {key: to_plain(given[name]) for key, (name, field) in fields if given[name] != field.default}


@cache
def _fields(section: type[Section]) -> dict[str, tuple[str, FieldInfo]]:
    """Return the name and the field behind each key of the file."""
    return {field.alias or name: (name, field) for name, field in section.model_fields.items()}


class Salvageable(Section):
    """A section whose wrong values become None in the context SALVAGE, so that checks across keys can still run."""

    @field_validator("*", mode="wrap")
    @classmethod
    def _none_if_wrong(cls, value: Any, validate: Callable[[Any], Any], info: ValidationInfo) -> Any:
        try:
            return validate(value)
        except ValidationError:
            if info.context == SALVAGE:
                return None
            raise


def explain(error: ValidationError, root: type[Section]) -> Iterator[Fault]:
    """Yield each problem in pydantic's `error` with its cause and fix. `root` is the section that was validated."""
    details = error.errors(include_url=False)
    # In a file of another format, every further complaint would be noise.
    details = [each for each in details if each["loc"] == ("format",) and each["type"] == "value_error"] or details
    unknown = [each["loc"] for each in details if each["type"] == "extra_forbidden"]
    misspelt = {(*path[:-1], nearest(str(path[-1]), _keys_at(root, path[:-1]))) for path in unknown}
    for each in details:
        path = tuple(key for key in each["loc"] if key != "[key]")
        match each["type"]:
            case "missing" if path in misspelt:
                continue
            case "missing":
                yield Fault(path[:-1], f"the key {path[-1]!r} is missing; add it")
            case "extra_forbidden" | "invalid_key":
                key = str(path[-1])
                yield Fault((*path[:-1], key), _unknown_key(key, each["input"], _keys_at(root, path[:-1])))
            case "value_error":
                yield Fault(path, str(each["ctx"]["error"]))
            case "tuple_type":
                yield Fault(path, f"expected a list but found {shown(each['input'])}; write it as [a, b, ...]")
            case "dict_type":
                yield Fault(path, f"expected a mapping but found {shown(each['input'])}; write it as {{key: value}}")
            case _:
                yield Fault(path, each["msg"])


def _unknown_key(key: str, value: object, known: list[str]) -> str:
    if value is None and key[:1].isdigit():
        return "unknown key; inside {...} a comma ends the value, so write decimals with a point"
    if value is None and ":" in key:
        return "unknown key; put a space after the colon"
    if "attributes" in known and not nearest(key, known):
        return f"unknown key; {suggestion(key, known)}, and put data of your own under attributes"
    return f"unknown key; {suggestion(key, known)}"


def _keys_at(section: type[Section], path: KeyPath) -> list[str]:
    for key in path:
        if isinstance(key, str):
            _, field = _fields(section)[key]
            section = next(_sections_in(field.annotation))
    return list(_fields(section))


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)

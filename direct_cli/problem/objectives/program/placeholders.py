"""`{name}`, `{name[3]}` and `{name:format}` in a command line or a template."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from direct_cli.errors import InputError, Place, quoted

# `${a}` belongs to the program, as in a shell or LAMMPS. YAML's `{a: 1}` is no format.
_PLACEHOLDER = re.compile(r"(?<!\$)\{([^{}\s:]+)(?::((?:[^{}\s]| \d*\.\d+[a-zA-Z])[^{}\s]*))?\}")
_ELEMENT = re.compile(r"(.+)\[(-?[0-9]{1,9})\]")
_NUMBER_FORMAT = re.compile(r"(?:[<>^]|0?=)?[-+ ]?#?\d{0,3}(?:(?:\.\d{1,2})?[eEfFgG]?|d)")
_TEXT_FORMAT = re.compile(r"[<>^]?(?:[1-9]\d{0,2})?s?")


class Placeholder(NamedTuple):
    name: str
    spec: str  # empty if it has no format
    place: Place

    @property
    def whole_name(self) -> str:
        """For an element, the name of its vector."""
        return split_element(self.name)[0]

    def __str__(self) -> str:
        return f"{{{self.name}:{self.spec}}}" if self.spec else f"{{{self.name}}}"


def placeholders_in(text: str, source: str) -> Iterator[Placeholder]:
    """All that looks like a placeholder, whether or not it names anything."""
    line, position = 1, 0
    for match in _PLACEHOLDER.finditer(text):
        line, position = line + text.count("\n", position, match.start()), match.start()
        yield Placeholder(match[1], match[2] or "", Place(source, line))


def split_element(name: str) -> tuple[str, int | None]:
    """The vector and the position from 1 in a name such as `upper[3]`. A plain name has no position."""
    return (match[1], int(match[2])) if (match := _ELEMENT.fullmatch(name)) else (name, None)


def value_for(name: str, values: Mapping[str, Any]) -> Any:
    """The value of a name or of an element such as `upper[3]`, or None if there is none."""
    if name in values:
        return values[name]
    vector, position = split_element(name)
    items = values.get(vector)
    return items[position - 1] if position and isinstance(items, list) and 0 < position <= len(items) else None


def fill(text: str, values: Mapping[str, Any]) -> str:
    """The text with its placeholders filled. Braces that name nothing stay as they are, as do braces in a value."""

    def filled(match: "re.Match[str]") -> str:
        value = value_for(match[1], values)
        return match[0] if value is None else as_text(value, match[2] or "")

    return _PLACEHOLDER.sub(filled, text) if "{" in text else text


def as_text(value: Any, spec: str = "") -> str:
    """A value as a program gets it. A float with no format reads back exactly, and spaces divide a list's items."""
    if isinstance(value, list):
        return " ".join(as_text(item, spec) for item in value)
    if spec.endswith("d") and float(value).is_integer():
        value = int(value)
    elif "." in spec and isinstance(value, int):
        value = float(value)
    return format(value, spec)


def check_format(spec: str, example: Any) -> None:
    """Raise InputError unless this format suits values like `example`, and gives what a program can read."""
    if isinstance(example, list):
        for item in example:
            check_format(spec, item)
    elif isinstance(example, str):
        if not _TEXT_FORMAT.fullmatch(spec):
            raise InputError(f"{quoted(spec)} is no format for a text. Give a width, as in <10")
    elif not _NUMBER_FORMAT.fullmatch(spec):
        raise InputError(f"{quoted(spec)} is no format for a number. Write it as in Python: .4f, 10.3e, g or 5d")
    elif spec.endswith("d") and not float(example).is_integer():
        raise InputError(f"{quoted(spec)} is for whole numbers. Use {spec[:-1]}.0f to round")

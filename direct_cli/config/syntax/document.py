"""A `key = value` file as sections of entries, whose values are still plain text."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from direct_cli.errors import Faults, Place, did_you_mean, quoted

_ITEM = re.compile(r"""\s*("[^"]*"\s*(?=,|$)|'[^']*'\s*(?=,|$)|[^,]*)(?:,|$)""")


@dataclass(frozen=True)
class Entry:
    """One `key = value` line. Both are as written, quotes included, less the comment and outer space."""

    key: str
    value: str
    place: Place

    @property
    def text(self) -> str:
        return unquoted(self.value)


@dataclass(frozen=True)
class Section:
    """The entries under one heading, in file order. The name is as written, and empty for the top."""

    name: str
    place: Place
    entries: list[Entry] = field(default_factory=list)

    def get(self, key: str) -> Entry | None:
        """The entry with this key, whatever its case."""
        return next((entry for entry in self.entries if entry.key.lower() == key.lower()), None)

    def place_of(self, key: str) -> Place:
        """Where the key stands or, if it is absent, where the section does."""
        return (self.get(key) or self).place

    def read(self, key: str, reader: Callable[[str], Any], faults: Faults, default: Any = None) -> Any:
        """The value of a key. If the key is absent or has a fault, the result is `default`."""
        if entry := self.get(key):
            with faults.at(entry.place, key):
                return reader(entry.text)
        return default

    def allow_only(self, keys: Iterable[str], faults: Faults, hint: Callable[[str], str] = lambda key: "") -> None:
        known = list(keys)
        for entry in self.entries:
            if entry.key.lower() not in known:
                advice = hint(entry.key) or did_you_mean(entry.key, known) or f" Use {', '.join(known)}"
                faults.add(f"unknown key {quoted(entry.key)}.{advice}", entry.place)


@dataclass(frozen=True)
class Document:
    sections: list[Section]  # the top comes first
    implied: list[Entry] = field(default_factory=list)  # settings that its format brings with it
    given_variables: Sequence[Entry] = ()  # from the command line, each in place of the line with its name
    given_data: Sequence[Entry] = ()  # the same for [data]
    notes: list[str] = field(default_factory=list)  # remarks for the user, to which the readers of sections add

    @property
    def top(self) -> Section:
        return self.sections[0]

    def section(self, name: str) -> Section:
        """The section with this name, whatever its case; an empty one if there is none."""
        found = (section for section in self.sections if section.name.lower() == name)
        return next(found, Section(name, self.top.place))

    def allow_only(self, names: Iterable[str], faults: Faults) -> None:
        known = [f"[{name}]" for name in names]
        for section in self.sections[1:]:
            if (heading := f"[{section.name}]").lower() not in known:
                advice = did_you_mean(heading, known, 1) or f" Use {', '.join(known) or 'no section here'}"
                faults.add(f"unknown section {quoted(heading)}.{advice}", section.place)


def unquoted(value: str) -> str:
    """`value` without a pair of quotes that encloses the whole of it."""
    quote = value[:1]
    enclosed = len(value) > 1 and quote in "'\"" and value.find(quote, 1) == len(value) - 1
    return value[1:-1] if enclosed else value


def comma_separated(text: str) -> list[str]:
    """The items between commas, each with any quotes that it has."""
    return [item.strip() for item in _ITEM.findall(text) if item.strip()]

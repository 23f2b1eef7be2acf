"""A keyed file after parsing and before its values mean anything."""

from dataclasses import dataclass, field

from direct_cli.errors import Place


@dataclass(frozen=True)
class Entry:
    """One `key = value` line. Both are as written, quotes included, less the comment and outer space."""

    key: str
    value: str
    place: Place


@dataclass(frozen=True)
class Section:
    """The entries under one heading, in file order. The name is in lower case, and empty for the top."""

    name: str
    place: Place
    entries: list[Entry] = field(default_factory=list)

    def get(self, key: str) -> Entry | None:
        """The entry with this key, whatever its case."""
        return next((entry for entry in self.entries if entry.key.lower() == key.lower()), None)


def unquoted(value: str) -> str:
    """`value` without a pair of quotes that encloses the whole of it."""
    quote = value[:1]
    enclosed = len(value) > 1 and quote in "'\"" and value.find(quote, 1) == len(value) - 1
    return value[1:-1] if enclosed else value

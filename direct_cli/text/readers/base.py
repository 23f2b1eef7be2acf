"""What every reader has in common."""

from typing import NamedTuple, Protocol

from direct_cli.text.readers.source import Text, Window


class Unreadable(Exception):
    """Why a value is not there. `line` counts from 1, where a reader knows it."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Found(NamedTuple):
    """The value of one output, and where it stands. For a vector that is the place of the first element."""

    values: list[float]
    window: Window
    position: int


class Reader(Protocol):
    def read(self, text: Text) -> list[Found]:
        """One item for each output that it reads. Unreadable says why there are none."""


def check_length(count: int, length: int, what: str) -> None:
    if count != length:
        raise Unreadable(f"expected {length} value{'s' * (length > 1)} but found {count} {what}")

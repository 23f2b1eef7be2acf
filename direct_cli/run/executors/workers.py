"""What every pool of workers is: something that does one kind of work on tasks, several at once."""

from typing import Any, NamedTuple, Protocol


class Reply(NamedTuple):
    value: Any = None
    seconds: float = 0.0
    lost: str | None = None  # why no value came: the worker crashed or ran out of time
    error: Exception | None = None  # one of ours, which the work raised


class Workers(Protocol):
    @property
    def size(self) -> int:
        """How many tasks may be under way at once."""

    def submit(self, ticket: int, task: tuple[Any, ...], timeout: float | None = None) -> None:
        """Start work on these arguments."""

    def wait(self) -> list[tuple[int, Reply]]:
        """One or more tasks that have ended, by their tickets."""

    def close(self) -> None:
        """Abandon whatever is under way."""

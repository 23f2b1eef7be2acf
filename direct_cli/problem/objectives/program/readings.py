"""All that is read after a program has run: each output from its file, and the signs of failure."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from direct_cli.problem.objectives.program.folders import EvaluationFolder
from direct_cli.text.readers.base import Found, Reader, Unreadable
from direct_cli.text.readers.source import Text, first_match

STDOUT, STDERR = "stdout", "stderr"
_LONGEST_REASON = 200
_FAILURE = re.compile(r"\b(?:ERROR|Error:|FATAL|[Ff]atal|[Ff]ailed|FAILED|[Dd]iverged|[Nn]ot converged?)(?!\w|\s*=)")
_NEAR_THE_END = 2000  # characters


class Reading(NamedTuple):
    """A line of [outputs], or what the short keys under [objective] come to."""

    lengths: Mapping[str, int]  # the outputs that it gives, each with its number of values
    reader: Reader
    files: Sequence[str]  # the first of these that exists is read
    clue: str = ""  # the text, heading or key that it looks for
    is_short: bool = False


class Written:
    """What one evaluation has left."""

    def __init__(self, place: EvaluationFolder, may_be_cut: bool = False, redirected: Sequence[str] = ()) -> None:
        self._place, self._may_be_cut = place, may_be_cut
        self.streams = list(dict.fromkeys([STDOUT, STDERR, *redirected]))  # all that the programs printed to
        self._texts: dict[str, Text | None] = {}

    def text(self, name: str) -> Text | None:
        if name not in self._texts:
            streams = {STDOUT: self._place.stdout, STDERR: self._place.stderr}
            path = streams.get(name) or os.path.join(self._place.folder, name)
            self._texts[name] = Text(path, name, self._may_be_cut) if os.path.isfile(path) else None
        return self._texts[name]

    def complaints(self) -> list[str]:
        texts = filter(None, map(self.text, self.streams))
        return [line for text in texts if text.size and (line := last_complaint(text))]

    def files(self) -> list[str]:
        """The names of the files in its folder and below."""
        walk = os.walk(self._place.folder)
        paths = (os.path.join(folder, name) for folder, _, names in walk for name in names)
        return sorted(os.path.relpath(path, self._place.folder) for path in paths)


class Read(NamedTuple):
    reading: Reading
    text: Text | None
    found: Sequence[Found] = ()
    failure: str | None = None


@dataclass(frozen=True)
class Readings:
    all: Sequence[Reading]
    fail_on: "re.Pattern[str] | None" = None

    @property
    def files(self) -> list[str]:
        return [name for reading in self.all for name in reading.files]

    def alarm(self, written: Written) -> str | None:
        """The first line that `fail_on` matches."""
        if self.fail_on is None:
            return None
        for name in dict.fromkeys([*written.streams, *self.files]):
            if (text := written.text(name)) and (located := first_match(self.fail_on, text)):
                window, match = located
                line = window.line_at(match.start() + len(match[0]) - len(match[0].lstrip()))
                return " ".join(line.split())[:_LONGEST_REASON] or "fail_on matches"
        return None

    def read(self, written: Written) -> Iterator[Read]:
        for reading in self.all:
            subject = "" if reading.is_short else f"{', '.join(reading.lengths)}: "
            text = next(filter(None, map(written.text, reading.files)), None)
            try:
                if text is None:
                    outputs = f", for {', '.join(list(reading.lengths)[:5])}" if reading.is_short else ""
                    raise Unreadable(f"the program wrote no {reading.files[-1]}{outputs}")
                yield Read(reading, text, reading.reader.read(text))
            except Unreadable as error:
                yield Read(reading, text, failure=f"{subject}{error}")


def last_complaint(text: Text) -> str:
    """The last line near the end of a program's output that sounds like a failure, or an empty text."""
    ending = text.tail().content[-_NEAR_THE_END:]
    lines = [line for line in ending.split("\n") if _FAILURE.search(line)] if _FAILURE.search(ending) else []
    return " ".join(lines[-1].split())[:200] if lines else ""

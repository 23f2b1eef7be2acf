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
    """A reader with the files that it reads: a line of [outputs], or what the keys of [objective] imply."""

    lengths: Mapping[str, int]  # the outputs that it gives, each with its number of values
    reader: Reader
    files: Sequence[str]  # the first of these that exists is read
    label: str = ""  # the text, heading or key that it looks for
    is_implicit: bool = False  # it comes from the keys of [objective], and not from a line of [outputs]


class ProgramOutput:
    """The streams and files that one evaluation has left."""

    def __init__(self, folder: EvaluationFolder, may_be_cut: bool = False, redirected: Sequence[str] = ()) -> None:
        self._folder, self._may_be_cut = folder, may_be_cut
        self.streams = list(dict.fromkeys([STDOUT, STDERR, *redirected]))  # all that the programs printed to
        self._texts: dict[str, Text | None] = {}

    def text(self, name: str) -> Text | None:
        if name not in self._texts:
            streams = {STDOUT: self._folder.stdout, STDERR: self._folder.stderr}
            path = streams.get(name) or os.path.join(self._folder.path, name)
            self._texts[name] = Text(path, name, self._may_be_cut) if os.path.isfile(path) else None
        return self._texts[name]

    def complaints(self) -> list[str]:
        texts = filter(None, map(self.text, self.streams))
        return [line for text in texts if text.size and (line := last_complaint(text))]

    def files(self) -> list[str]:
        """The names of the files in its folder and below."""
        walk = os.walk(self._folder.path)
        paths = (os.path.join(parent, name) for parent, _, names in walk for name in names)
        return sorted(os.path.relpath(path, self._folder.path) for path in paths)


class ReadResult(NamedTuple):
    """What one reading has found, or why it has failed."""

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

    def failure_line(self, output: ProgramOutput) -> str | None:
        """The first line that `fail_on` matches, if any."""
        if self.fail_on is None:
            return None
        for name in dict.fromkeys([*output.streams, *self.files]):
            if (text := output.text(name)) and (located := first_match(self.fail_on, text)):
                window, match = located
                line = window.line_at(match.start() + len(match[0]) - len(match[0].lstrip()))
                return " ".join(line.split())[:_LONGEST_REASON] or "fail_on matches"
        return None

    def read(self, output: ProgramOutput) -> Iterator[ReadResult]:
        for reading in self.all:
            subject = "" if reading.is_implicit else f"{', '.join(reading.lengths)}: "
            text = next(filter(None, map(output.text, reading.files)), None)
            try:
                if text is None:
                    outputs = f", for {', '.join(list(reading.lengths)[:5])}" if reading.is_implicit else ""
                    raise Unreadable(f"the program wrote no {reading.files[-1]}{outputs}")
                yield ReadResult(reading, text, reading.reader.read(text))
            except Unreadable as error:
                yield ReadResult(reading, text, failure=f"{subject}{error}")


def last_complaint(text: Text) -> str:
    """The last line near the end of a program's output that sounds like a failure, or an empty text."""
    ending = text.tail().content[-_NEAR_THE_END:]
    lines = [line for line in ending.split("\n") if _FAILURE.search(line)] if _FAILURE.search(ending) else []
    return " ".join(lines[-1].split())[:200] if lines else ""

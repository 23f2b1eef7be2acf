"""All that is read after a program has run: each output from its file, and the signs of failure."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from direct_cli.problem.objectives.program.folders import EvaluationFolder
from direct_cli.problem.objectives.program.stale_files import CopiedFile
from direct_cli.text.readers.base import Found, Reader, Unreadable
from direct_cli.text.readers.source import Text, first_match

STDOUT, STDERR = "stdout", "stderr"
_FAILURE = re.compile(r"\b(?:ERROR|Error:|FATAL|[Ff]atal|[Ff]ailed|FAILED|[Dd]iverged|[Nn]ot converged?)(?!\w|\s*=)")
_NEAR_THE_END = 2000  # characters


class Reading(NamedTuple):
    """A reader with the files that it reads: a line of [outputs], or what the keys of [objective] imply."""

    lengths: Mapping[str, int]  # the outputs that it gives, each with its number of values
    reader: Reader
    files: Sequence[str]  # the first of these that exists is read
    label: str = ""  # the text, heading or key that it looks for
    is_implicit: bool = False  # it comes from the keys of [objective], and not from a line of [outputs]

    def read(self, output: "ProgramOutput") -> "ReadResult":
        subject = "" if self.is_implicit else f"{', '.join(self.lengths)}: "
        text = next(filter(None, map(output.text, self.files)), None)
        if text is None:
            outputs = f", for {', '.join(list(self.lengths)[:5])}" if self.is_implicit else ""
            stale = " (the one in its folder is the copy that it was given)" * (self.files[-1] in output.copied_in)
            return ReadResult(self, None, failure=f"{subject}the program wrote no {self.files[-1]}{stale}{outputs}")
        try:
            return ReadResult(self, text, output.if_new(text, self.reader.read(text)))
        except Unreadable as error:
            return ReadResult(self, text, failure=f"{subject}{error}")


class ProgramOutput:
    """The streams and files that one evaluation has left."""

    def __init__(
        self,
        folder: EvaluationFolder,
        may_be_cut: bool = False,
        redirected: Sequence[str] = (),
        copied_in: Mapping[str, CopiedFile] = {},
    ) -> None:
        """`copied_in` has the files to read that were there before the program ran. Only what it writes counts."""
        self._folder, self._may_be_cut = folder, may_be_cut
        self.copied_in = {name: copy for name, copy in copied_in.items() if name not in (STDOUT, STDERR)}
        self.streams = list(dict.fromkeys([STDOUT, STDERR, *redirected]))  # all that the programs printed to
        self._texts: dict[str, Text | None] = {}

    def text(self, name: str) -> Text | None:
        if name not in self._texts:
            streams = {STDOUT: self._folder.stdout, STDERR: self._folder.stderr}
            path = streams.get(name) or os.path.join(self._folder.path, name)
            is_written = os.path.isfile(path) and not (name in self.copied_in and self.copied_in[name].is_untouched)
            self._texts[name] = Text(path, name, self._may_be_cut) if is_written else None
        return self._texts[name]

    def if_new(self, text: Text, found: list[Found]) -> list[Found]:
        """These values, unless one stands in the old part of a copied file that the program has added to."""
        old_lines = self.copied_in[text.name].old_lines if text.name in self.copied_in else 0
        for each in found if old_lines else ():
            if (line := text.line_number(each.window, each.position)) <= old_lines:
                raise Unreadable(f"line {line} of {text.name} has a value, but was copied in, and not written")
        return found

    def complaints(self) -> list[str]:
        """For each stream, the last line near its end that sounds like a failure, if it has one."""
        found = []
        for text in filter(None, map(self.text, self.streams)):
            if text.size and _FAILURE.search(ending := text.tail().content[-_NEAR_THE_END:]):
                found += [line for line in ending.split("\n") if _FAILURE.search(line)][-1:]
        return list(map(one_line, found))

    def failure_line(self, fail_on: "re.Pattern[str]", files: Sequence[str]) -> str | None:
        """The first line that `fail_on` matches in the streams or in these files, if any."""
        for name in dict.fromkeys([*self.streams, *files]):
            if (text := self.text(name)) and (located := first_match(fail_on, text)):
                window, match = located
                start = match.start() + len(match[0]) - len(match[0].lstrip())
                return one_line(window.line_at(start)) or "fail_on matches"
        return None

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


def one_line(text: str, width: int = 200) -> str:
    """A line of a program's output for a message: with single spaces, and cut at `width`."""
    return " ".join(text.split())[:width]

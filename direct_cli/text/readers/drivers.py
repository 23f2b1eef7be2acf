"""The answers of drivers that were written for NOMAD or Dakota."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from direct_cli.errors import Infeasible, quoted
from direct_cli.text.numbers import read_number
from direct_cli.text.readers.default import numbers_in, shared_out
from direct_cli.text.readers.source import Found, Text, Unreadable, Window

SURELY_MET = -1e20  # stands for a constraint of -inf, since an output that is not finite would fail the point
_DERIVATIVES = re.compile(r"\[\[.*?\]\]|(?<!\S)\[[^\[\]]*\]", re.DOTALL)


@dataclass(frozen=True)
class NomadAnswer:
    used: Sequence[int]  # for each of our outputs, its position among the printed fields
    printed: int

    def read(self, text: Text) -> list[Found]:
        window, position = text.head(), 0
        values = self._opening(window.content)
        if values is None:
            window = text.tail()
            position = window.content.rstrip().rfind("\n") + 1
            numbers = numbers_in(window.content[position:], self.printed)
            values = [numbers[at] for at in self.used]
        values[1:] = [SURELY_MET if value == -math.inf else value for value in values[1:]]
        return shared_out(values, [1] * len(values), window, position)

    def _opening(self, content: str) -> list[float] | None:
        """The first fields, if they are numbers and are not the start of a sentence."""
        fields = list(islice(re.finditer(r"\S+", content), self.printed))
        if len(fields) < self.printed:
            return None
        numbers = [read_number(fields[at][0]) for at in self.used]
        rest_of_line = content[fields[-1].end() :].partition("\n")[0].split()
        if None in numbers or any(read_number(word) is None for word in rest_of_line):
            return None
        return [number for number in numbers if number is not None]


@dataclass(frozen=True)
class DakotaAnswer:
    outputs: Sequence[str]
    lengths: Sequence[int]

    def read(self, text: Text) -> list[Found]:
        window: Window = text.whole
        if window.content.lstrip().lower().startswith("fail"):
            raise Infeasible("the results file says fail")
        content = _DERIVATIVES.sub(" ", window.content).strip()
        labelled = _labelled_numbers(content)
        if labelled is None:
            # Dakota refuses `mass = 2.5`, but it can have only one meaning.
            if re.search(r"(?i)\berror\b(?! *=)", content) or not _are_assignments(content):
                raise Unreadable(f"{text.name} must hold numbers, each with one label at most, not {quoted(content)}")
            values = numbers_in(content, len(self.outputs))
        elif sorted(label for _, label in labelled) == sorted(self.outputs):
            values = [{label: value for value, label in labelled}[name] for name in self.outputs]
        else:
            values = numbers_in(" ".join(str(value) for value, _ in labelled), len(self.outputs))
        return shared_out(values, self.lengths, window, 0)


def _labelled_numbers(content: str) -> list[tuple[float, str]] | None:
    """Dakota's format: each number is followed by one label at most."""
    pairs: list[tuple[float, str]] = []
    for word in content.split():
        if (number := read_number(word)) is not None:
            pairs.append((number, ""))
        elif pairs and not pairs[-1][1] and not re.match(r"[-+.0-9*]", word):
            pairs[-1] = pairs[-1][0], word
        else:
            return None
    return pairs


def _are_assignments(content: str) -> bool:
    """Whether no two words follow each other, as they would in a sentence."""
    is_word = [read_number(word) is None for word in re.split(r"[\s,;=:]+", content) if word]
    return not any(first and second for first, second in pairwise(is_word))

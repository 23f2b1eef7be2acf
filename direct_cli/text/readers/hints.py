"""Hints for an output that was not found: the likeliest lines, and the reader that would read each."""

import re
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import NamedTuple

from direct_cli.errors import InputError
from direct_cli.text.readers.base import Found, Unreadable, quoted_if_needed
from direct_cli.text.readers.keywords import READERS, parse_source, reader_for
from direct_cli.text.readers.source import Text

MOST_LINES = 2000  # from the end of each file
MOST_TRIED, MOST_HINTS = 40, 3


class Hint(NamedTuple):
    reader: str  # as it is written under [outputs]
    text: Text
    found: Found
    is_alike: bool  # its label resembles what was looked for


def hints_for(words: Iterable[str], length: int, texts: Iterable[Text]) -> list[Hint]:
    """Readers that do give `length` values, those first whose label is most like one of the `words`."""
    wanted = [word.casefold() for word in words]
    candidates = [(label, line, text) for text in texts for label, line in _suggestions(text)]
    candidates.reverse()  # among equals, the later line is the likelier
    hints: list[Hint] = []
    for label, line, text in sorted(candidates, key=lambda each: -_likeness(wanted, each[0]))[:MOST_TRIED]:
        try:
            [found] = reader_for(parse_source(line), {label: length}).read(text)
        except (InputError, Unreadable):
            continue
        if all(
            (hint.text, hint.found.position, hint.found.values) != (text, found.position, found.values)
            for hint in hints
        ):
            source = "" if text.name == "stdout" else f" in {quoted_if_needed(text.name)}"
            hints.append(Hint(line + source, text, found, _likeness(wanted, label) > 0))
        if len(hints) == MOST_HINTS:
            break
    return hints


def _likeness(wanted: list[str], label: str) -> float:
    label = label.casefold()
    parts = [part for part in (label, *re.findall(r"[^\W_]+", label)) if len(part) > 2 or part in wanted]
    ratios = (SequenceMatcher(None, word, part).ratio() - 0.1 * (part != label) for word in wanted for part in parts)
    best = max(ratios, default=0.0)
    return best if best > 0.6 else 0.0


def _suggestions(text: Text) -> Iterator[tuple[str, str]]:
    """The lines for [outputs] that the readers suggest for a text, each after its label."""
    content = text.tail().content
    if "\0" not in content:
        lines = [line[:500] for line in content.split("\n")[-MOST_LINES:]]
        for keyword, reader in READERS.items():
            for label, argument in dict.fromkeys(reader.suggestions(text, lines)):
                yield label, f"{keyword} {argument}"

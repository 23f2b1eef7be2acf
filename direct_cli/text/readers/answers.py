"""The readers for a problem with no [outputs]: the default one, and those for NOMAD's and Dakota's drivers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise

from direct_cli.errors import Infeasible, quoted
from direct_cli.text.numbers import OVERFLOW, read_number
from direct_cli.text.readers.after import After
from direct_cli.text.readers.base import Found, Reader, ReaderSpec, Unreadable, check_units, in_line
from direct_cli.text.readers.notations import scaled
from direct_cli.text.readers.source import Text, Window
from direct_cli.text.readers.tokens import has_distant_minus, units_of
from direct_cli.text.units import is_unit

_SEPARATORS = re.compile(r"[\s,;=:]+")
_WORD = re.compile(r"[^\s,;=:]+")
_END_OF_LABEL = r"[\"']?[ \t]*[=:]"
# Words that make a line a message, unless `=` makes them a label.
_FAILURE_WORD = re.compile(
    r"\b(?:warning|fatal|abort(?:ed|ing)?|failed|diverged|diverging|exception|crashed|killed|timed out|cannot"
    r"|could not|unable|invalid|segmentation|(?:not|no|non-?) ?converge\w*)\b(?!\s*=)",
    re.IGNORECASE,
)
# The same words may name a quantity, as in `failed elements: 0`, `exception rate 0.1` or `time to abort: 3.5`.
_QUANTITY = re.compile(
    r"\s*(?:(?:number of |time to )[a-z ]+|[a-z]+ (?:[a-z]+[^\Wsu]s|rate|ratio|fraction|share|level|count))"
    r"[\s:=]+\S+\s*",
    re.IGNORECASE,
)
_BANNER = re.compile(r"\s*(?:[*#]+\s*[^\W\d]|#+ [^#*]*$|\*\*\* [^*]+ \*\*\*\s*$)")  # its stars are no overflow
# `error` is as often the name of a value. These forms are messages, in a line with no `=`.
_ERRORS = (
    re.compile(r"error\s*[:!]\s*(?!nan\b|inf\b)[^\W\d]", re.IGNORECASE),  # error: the mesh folds at node 12
    re.compile(r"error\W*\d+(?:\W+[a-z]+){2,}\W*$", re.IGNORECASE),  # error: 3 elements are distorted
    re.compile(r"\berror\b.*\b(?:line|step|code|number|no\.|iteration|element|node|status|unit) *#?\d+\W*$", re.I),
    re.compile(r"\bERROR\W*(?<![.+-])[1-9]\d*(?![\d.eE])"),  # ERROR 12
)
# A queue or a shell answers with a whole number that names the work, which has only begun.
_RECEIPT = re.compile(
    r"(?:(?<!per )\b(?:job|task|process) #?|\b(?:job[ _]?id|pid)[\s:=]+)\d+(?!\.?\d)"
    r"|^\W*(?:submitted|queued) \D*\d+\D*$",
    re.IGNORECASE,
)
_STARTS_WITH_ERROR = re.compile(r"\W*(?:error|fatal)\b", re.IGNORECASE)
_PROGRESS_WORD = re.compile(r"\b(?:elapsed|iterations?|seconds|cpu|done|finished)\b", re.IGNORECASE)
_MOST_NAMES = 100  # that are looked for among the words of a line
SURELY_MET = -1e20  # stands for a constraint of -inf, since an output that is not finite would fail the point
_DERIVATIVES = re.compile(r"\[\[.*?\]\]|(?<!\S)\[[^\[\]]*\]", re.DOTALL)


class DefaultAnswer(Reader):
    """Reads outputs by their labels, as in `mass = 2`, or else takes the numbers of the last line in order."""

    may_read_messages = True

    def __init__(self, lengths: Mapping[str, int], is_named: bool) -> None:
        """`lengths` has each output's number of values. Labels count only if the user has named the outputs."""
        self._lengths = dict(lengths)
        named = lengths if is_named else {}
        self._labels = {name: After(ReaderSpec("after", name), {name: named[name]}, _END_OF_LABEL) for name in named}

    def read(self, text: Text) -> list[Found]:
        window = text.tail()
        content = window.content.rstrip()
        start = content.rfind("\n") + 1
        line, count = content[start:], sum(self._lengths.values())
        words = _SEPARATORS.split(line.strip(" \t,;"))
        is_bare = len(words) == count and all(read_number(word) is not None for word in words)
        labelled = [] if is_bare else [name for name, label in self._labels.items() if label.has_label_in(text)]
        if len(labelled) == len(self._lengths):
            if _STARTS_WITH_ERROR.match(line):
                _refuse_message(line)
            return [self._by_label(name, text) for name in labelled]
        try:
            found = self._by_position(window, start, line)
            self._refuse_contradiction(labelled, found, text, line)
        except Unreadable as error:
            missing = [name for name in self._labels if name not in labelled]
            subject = f"{', '.join(list(self._labels)[:5])}: " if self._labels else ""
            raise Unreadable(f"no line gives {missing[0]}, and {error}" if labelled else f"{subject}{error}") from None
        return found

    def _by_position(self, window: Window, start: int, line: str) -> list[Found]:
        values = scaled(_numbers_in(line, sum(self._lengths.values())), window.content, start)
        spans = [word.span() for word, _ in _words_read(line)]
        if len(spans) < len(values):  # one NaN stands for all
            return _split_among_outputs(values, list(self._lengths.values()), window, start)
        above = window.line_at(start - 1) if start else ""
        found, first = {}, 0
        for name in self._order(line, spans, above):
            own = slice(first, first := first + self._lengths[name])
            found[name] = check_units(Found(values[own], window, start, units_of(line, spans[own])))
        return [found[name] for name in self._lengths]

    def _order(self, line: str, numbers: list[tuple[int, int]], above: str) -> list[str]:
        """The outputs in the order of the line's numbers, which its words or a header above it may show."""
        names = list(self._lengths)
        if len(self._labels) < 2 or len(names) > _MOST_NAMES:
            return names
        places = _places_of(names, line)
        if not places:
            is_header = len(places := _places_of(names, above)) == len(names) and not re.search(r"[=:]|\s\d", above)
            return sorted(names, key=places.__getitem__) if is_header else names
        # For each name in the line, how many numbers stand before it.
        before = {name: sum(start < place for start, _ in numbers) for name, place in places.items()}
        for order in (names, *([sorted(names, key=places.__getitem__)] if len(places) == len(names) else [])):
            ends = list(accumulate(self._lengths[name] for name in order))
            for counts in ([0, *ends[:-1]], ends):  # the names stand before their values, or after them
                if before.items() <= dict(zip(order, counts, strict=True)).items():
                    return order
        # Names that stand together in their order, or far from any number, are a part of a title.
        is_in_order = list(places) == sorted(places, key=places.__getitem__)
        are_together = len(places) > 1 and len(set(before.values())) == 1
        are_labels = any(re.match(r"[^\s,;=:]+[\s,;=:]+\W?\d", line[place:]) for place in places.values())
        if not is_in_order or (are_labels and not are_together):
            raise in_line(f"the words do not have the order of `outputs`. Print {names[0]} = VALUE, and so on", line)
        return names

    def _by_label(self, name: str, text: Text) -> Found:
        try:
            return self._labels[name].read(text)[0]
        except Unreadable as error:
            raise Unreadable(f"{name}: {error}") from None

    def _refuse_contradiction(self, labelled: list[str], found: list[Found], text: Text, line: str) -> None:
        """Refuse the last line if it seems to hold something else, and a label gives another value."""
        for name, by_position in zip(self._lengths, found, strict=True):
            is_doubted = name in labelled and (name in _SEPARATORS.split(line) or _PROGRESS_WORD.search(line))
            if is_doubted and self._by_label(name, text).values != by_position.values:
                raise Unreadable(f"by position, the last line would not give the labelled {name}: {quoted(line)}")


def _places_of(names: Sequence[str], line: str) -> dict[str, int]:
    """Where each name stands in a line that has it once, as a word in any case or as a part of one like max_stress."""
    places: dict[str, int] = {}
    for name in names:
        for boundary, flags in ((r"\w", 0), (r"\w", re.IGNORECASE), (r"[^\W_]", re.IGNORECASE)):
            if found := list(re.finditer(f"(?<!{boundary}){re.escape(name)}(?!{boundary})", line, flags)):
                is_unit_here = is_unit(found[0][0]) and re.search(r"\d ?$", line[: found[0].start()])
                places |= {name: found[0].start()} if len(found) == 1 and not is_unit_here else {}
                break
    return places


def _split_among_outputs(values: list[float], lengths: Sequence[int], window: Window, position: int) -> list[Found]:
    remaining = iter(values)
    return [Found([next(remaining) for _ in range(length)], window, position) for length in lengths]


def _numbers_in(line: str, count: int) -> list[float]:
    """The `count` numbers of a line. Its other words are ignored, unless they show the line to be a message."""
    if not line.strip():
        raise Unreadable("the output is empty")
    words = _words_read(line)
    numbers = [number for _, number in words]
    if len(words) < len(_SEPARATORS.split(line)):
        _refuse_message(line)
        numbers = [-number if has_distant_minus(line, word.start()) else number for word, number in words]
    if len(numbers) == 1 and not math.isfinite(numbers[0]):
        return numbers * count
    if len(numbers) != count:
        hint = ", which may have a decimal comma" * (len(numbers) > count and bool(re.search(r"\d,\d", line)))
        wanted = f"{count} number{'s' * (count > 1)}"
        raise Unreadable(f"expected {wanted} but found {len(numbers)} in {quoted(line.strip())}{hint}")
    return numbers


def _words_read(line: str) -> list[tuple["re.Match[str]", float]]:
    """The words of a line that are numbers, each with its value."""
    return [(word, number) for word in _WORD.finditer(line) if (number := read_number(word[0])) is not None]


def _refuse_message(line: str) -> None:
    if _RECEIPT.search(line[:1000]) and len(_words_read(line)) == 1:
        raise Unreadable(
            f"the output ends with the number of a job, not a value: {quoted(line.strip(), 100)}."
            " The command must wait for its job, as `sbatch --wait` does"
        )
    has_failure_word = _FAILURE_WORD.search(line) and not _QUANTITY.fullmatch(line[:1000])
    if has_failure_word or ("=" not in line and any(error.search(line[:1000]) for error in _ERRORS)):
        raise Unreadable(f"the output ends with a message, not a value: {quoted(line.strip(), 100)}")
    if OVERFLOW.search(line) and not _BANNER.match(line):
        raise Unreadable(f"a number did not fit its field in {quoted(line.strip(), 100)}")


@dataclass(frozen=True)
class NomadAnswer(Reader):
    """Reads the first fields of the output, as NOMAD does, or else its last line."""

    used: Sequence[int] = (0,)  # for each of our outputs, its position among the printed fields
    printed: int = 1

    def read(self, text: Text) -> list[Found]:
        window, position = text.head(), 0
        values = self._opening(window.content)
        if values is None:
            window = text.tail()
            position = window.content.rstrip().rfind("\n") + 1
            numbers = _numbers_in(window.content[position:], self.printed)
            values = [numbers[at] for at in self.used]
        values[1:] = [SURELY_MET if value == -math.inf else value for value in values[1:]]
        return _split_among_outputs(values, [1] * len(values), window, position)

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
class DakotaAnswer(Reader):
    """Reads a results file: by label if the labels are the outputs' names, and otherwise in order."""

    outputs: Sequence[str]
    lengths: Sequence[int]

    def read(self, text: Text) -> list[Found]:
        window = text.whole
        if window.content.lstrip().lower().startswith("fail"):
            raise Infeasible("the results file says fail")
        content = _DERIVATIVES.sub(" ", window.content).strip()
        labelled = _labelled_numbers(content)
        if labelled is None:
            # Dakota refuses `mass = 2.5`, but it can have only one meaning.
            if re.search(r"(?i)\berror\b(?! *=)", content) or not _are_assignments(content):
                raise Unreadable(f"{text.name} must hold numbers, each with one label at most, not {quoted(content)}")
            values = _numbers_in(content, len(self.outputs))
        elif sorted(label for _, label in labelled) == sorted(self.outputs):
            values = [{label: value for value, label in labelled}[name] for name in self.outputs]
        else:
            values = _numbers_in(" ".join(str(value) for value, _ in labelled), len(self.outputs))
        return _split_among_outputs(values, self.lengths, window, 0)


def _labelled_numbers(content: str) -> list[tuple[float, str]] | None:
    """Each number with the label after it, which may be empty. None if the text is not in this format of Dakota's."""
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
    is_word = [read_number(word) is None for word in _SEPARATORS.split(content) if word]
    return not any(first and second for first, second in pairwise(is_word))

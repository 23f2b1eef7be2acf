"""The reader `after "text"`: the first number after the last place that has the text, or after each place."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise

from direct_cli.errors import quoted
from direct_cli.text.readers.base import (
    Found,
    KeywordReader,
    ReaderSpec,
    Unreadable,
    check_length,
    check_units,
    in_line,
)
from direct_cli.text.readers.following_numbers import line_end, numbers_after
from direct_cli.text.readers.notations import element_of, is_closing_tag, scaled, without_decoration
from direct_cli.text.readers.source import REACH, Text, Window, last_match, required_literals
from direct_cli.text.readers.tokens import (
    NUMBER,
    is_all_numbers,
    refuse_comma,
    refuse_spaced_thousands,
    refuse_touching,
    units_of,
    value_of,
)
from direct_cli.text.table_layout import COMMENT

_BYTES_A_NUMBER = 100  # at most, to size the part of a large file that holds a vector
# Words that make a line a message, unless the line assigns a value to the text.
_COMPLAINT = re.compile(
    r"\b(?:warning|fatal|failed|diverged|cannot|could not|unable|not converge\w*)\b(?!\s*=)"
    r"|^\W*error\b\s*(?:[:!]|in\b)",
    re.IGNORECASE,
)
# These are messages even where they hold `text = number`, as ngspice's `meas tran rise … rise=1 failed!` does.
_PLAIN_COMPLAINT = re.compile(r"^\W*(?:ERROR|WARNING|Warning|FATAL|Fatal)(?:\s*[:!]| in\b)|\bfailed!\s*$")
_NO_VALUE_REASON = re.compile(r"[=:].*\b(?:error|not|no|invalid|missing|timeout|unavailable)\b[^=]*$", re.IGNORECASE)
# What follows a number that belongs to a label: `stress in element 5: 250`, or `gain (1 kHz) = 26`.
_END_OF_LABEL = re.compile(r"(?:[^=:()\[\]]*[)\]])?[ \t]*(?:=|:\s)")
_BETWEEN_HEADINGS = re.compile(r"[\t|]| {2,}|[,;](?! )")
_UNIT_AND_END_OF_LABEL = re.compile(r"[ \t]*[^\s=:,;]+[ \t]*[=:]")

Tokens = list["re.Match[str]"]


def phrase(words: str, then: str = "") -> "re.Pattern[str]":
    """A pattern for these whole words with any blanks between them, followed by the pattern `then`.

    `gain` is not found in `loop_gain` or `gain2`, nor `14` in `3.14`, `-14` or `14.5`.
    """
    first, *others = map(re.escape, words.split())
    # The fixed text comes first, since `re` then finds it many times as fast.
    start = rf"(?<!\w{first})(?<![^\W\d]-{first})" if re.match(r"\w", words.strip()) else ""
    end = r"(?!\w|-[^\W\d])" if re.search(r"\w$", words.strip()) else ""
    if re.match("[0-9]", words.strip()):
        start += rf"(?<![0-9]\.{first})(?<!(?<![\w-])-{first})(?<![0-9][eE][+-]{first})"
    if re.search("[0-9]$", words.strip()):
        end += r"(?!\.[0-9])"
    return re.compile(r"[ \t]+".join([first + start, *others]) + end + then)


class After(KeywordReader):
    usage = '"TEXT"'
    takes_skip = True
    takes_each = True
    may_read_messages = True

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int], then: str = "") -> None:
        """`then` is a pattern that must follow the text."""
        super().__init__(spec._replace(argument=spec.argument.replace('\\"', '"')), lengths)
        self._skip = spec.skip  # numbers to pass over
        self._is_each = spec.is_each
        self._pattern = phrase(self.argument, then)

    @classmethod
    def suggestions(cls, text: Text, lines: list[str]) -> Iterator[tuple[str, str]]:
        """The words before each number, and the first words of each heading."""
        labels = []
        for part in (part for line in lines for part in NUMBER.split(line)):
            words = part.rpartition(",")[2].strip(" \t=:;|").split()
            if words and '"' not in part and _has_words(part):
                labels.append(" ".join(words[:2] if len(words) > 4 else words))
        for label, count in Counter(labels).items():
            yield from [(label, f'each "{label}"')] * (count > 1)
            yield label, f'"{label}"'

    def has_label_in(self, text: Text) -> bool:
        return last_match(self._pattern, text, is_phrase=True) is not None

    def other_lines(self, text: Text) -> list[str]:
        """Earlier lines that have the text among other words, one of which the user may have meant."""
        if self._is_each:
            return []
        window = text.tail()
        lines = [window.line_at(match.start()) for match in self._pattern.finditer(window.content)]
        by_wording = {"".join(NUMBER.sub("", line).split()): line for line in lines if NUMBER.search(line)}
        return [line for line in by_wording.values() if line != lines[-1]]

    def read(self, text: Text) -> list[Found]:
        found = self._read_each(text) if self._is_each else self._read_last(text)
        if found is None:
            raise text_is_missing(text, self.argument)
        return [check_units(found)]

    def _read_last(self, text: Text) -> Found | None:
        if (located := last_match(self._pattern, text, is_phrase=True)) is None:
            return None
        window, match = located
        if is_closing_tag(window.content, match.span()):
            match = [match, *self._places(window.content)][-1]
        if self.argument[0].isdigit() and window.content[match.start() - 1 : match.start()] in (",", ";"):
            self._refuse_other_field(window, match)
        if not window.is_last and self.length + self._skip > 10:
            reach = len(window.content) + _BYTES_A_NUMBER * (self.length + self._skip)
            window = text.window(window.offset, window.offset + 4 * reach)
        return self._read_place(window, match.span(), len(window.content), self.length)

    def _refuse_other_field(self, window: Window, last: "re.Match[str]") -> None:
        """A number that names a row, such as that of a node, may also be a value in a later row."""
        if any(window.line_at(each.start()).lstrip().startswith(each[0]) for each in self._places(window.content)):
            cause = f"{quoted(self.argument)} begins a row, and is also a later field. Use a pattern that begins with ^"
            raise in_line(cause, window.line_at(last.start()))

    def _read_each(self, text: Text) -> Found | None:
        found: list[Found] = []
        count = 0
        for window, own_length in text.parts(required_literals(self._pattern)):
            places = [match.span() for match in self._places(window.content)]
            for place, (limit, _) in pairwise([*places, (len(window.content), 0)]):
                count += place[0] < own_length
                if len(found) < min(count, self.length):
                    one = self._read_place(window, place, limit, 1)
                    found.append(one._replace(window=found[0].window) if found else one)  # one window is kept
        if not count:
            return None
        check_length(count, self.length, f"places with {quoted(self.argument)} in {text.name}")
        return found[0]._replace(values=[one.values[0] for one in found], units=[one.units[0] for one in found])

    def _places(self, content: str) -> list["re.Match[str]"]:
        return [match for match in self._pattern.finditer(content) if not is_closing_tag(content, match.span())]

    def _read_place(self, window: Window, place: tuple[int, int], limit: int, length: int) -> Found:
        """The values after the text at `place`, which must come before `limit`."""
        start, limit = element_of(window.content, place) or (place[1], limit)
        offset = window.content.rfind("\n", max(place[0] - REACH, 0), place[0]) + 1 or max(place[0] - REACH, 0)
        content = without_decoration(window.content[offset:limit])
        words, position = (place[0] - offset, start - offset), place[0]
        try:
            skipped, wanted = self._tokens(content, words, length)
            position = offset + wanted[0].start()
            for token in skipped:
                refuse_touching(token)
            if length == 1:
                refuse_comma(content, *wanted[0].span())
            if length == 1 and not skipped:
                refuse_spaced_thousands(content, *wanted[0].span())
            values = scaled(list(map(value_of, wanted)), content, wanted[0].start())
        except Unreadable as error:
            raise in_line(error, window.line_at(position)) from None
        return Found(values, window, position, units_of(content, [token.span() for token in wanted]))

    def _tokens(self, content: str, words: tuple[int, int], length: int) -> tuple[Tokens, Tokens]:
        """The numbers that are skipped, and those that are wanted."""
        tokens = numbers_after(content, words[1], is_labelled=content[words[1] - 1] in "=:", is_vector=length > 1)
        skipped, wanted = list(islice(tokens, self._skip)), list(islice(tokens, None if length > 1 else 1))
        if not wanted:
            raise Unreadable(f"no number follows {quoted(self.argument)}")
        check_length(len(wanted), length, f"after {quoted(self.argument)}")
        _refuse_doubtful(content, words, wanted[0], is_first=not self._skip and length == 1)
        return skipped, wanted


def text_is_missing(text: Text, words: str) -> Unreadable:
    return Unreadable(f"{text.name} {'is empty, so it ' * (not text.size)}does not have the text {quoted(words)}")


def _refuse_doubtful(content: str, words: tuple[int, int], token: "re.Match[str]", is_first: bool) -> None:
    """Refuse a number that is in a message, is a part of the label, or stands in another column.

    `words` is the span of the text. `is_first` says that the user has not skipped numbers to reach `token`.
    """
    start, end = content.rfind("\n", 0, words[0]) + 1, line_end(content, words[1])
    between = content[words[1] : min(token.start(), end)]
    is_assigned = bool(re.search(r"[=:]\s*$", content[words[0] : words[1]] + between)) and not _has_words(between)
    others = f"{content[start : words[0]]}_{content[words[1] : end]}"  # the user's own text may say `failed`
    is_complaint = _PLAIN_COMPLAINT.search(others) or (not is_assigned and _COMPLAINT.search(others))
    if is_complaint or _NO_VALUE_REASON.search(content[words[1] - 1] + between):
        raise Unreadable("the last place that has the text is a message")
    if not is_first:
        return
    if token.start() > end:
        if "for set" in between and re.match(r"[0-9]+ +\S+E", content[token.start() : token.end() + 30]):
            raise Unreadable(
                f"{token[0]} is the number of a node or an element. Add `skip 1`, or more for a later column"
            )
        _refuse_heading(content[start:end], (words[0] - start, words[1] - start), token)
    elif not re.search(r"=|^\s*:|:$", content[words[1] - 1] + between.rstrip()):
        rest = content[token.end() : end]
        is_qualified = _has_words(between) or re.search(r"[(\[]\s*$", between)
        is_condition = re.search(r"(?:\bat|@)\s*$", between) and _UNIT_AND_END_OF_LABEL.match(rest)
        if ((is_qualified and _END_OF_LABEL.match(rest)) or is_condition) and NUMBER.search(rest):
            raise Unreadable(f"{token[0]} seems to be a part of the label. Add it to the text, or add `skip 1`")


def _has_words(text: str) -> bool:
    return bool(re.search(r"[^\W\d]", text))


def _refuse_heading(line: str, words: tuple[int, int], token: "re.Match[str]") -> None:
    """Refuse a text that heads a later column: under `alpha CL CD`, the first number after `CL` is alpha's."""
    before, after = line[: words[0]], line[words[1] :]
    headings = [word for word in before.split() if word not in "#%|"]
    content = token.string
    start = content.rfind("\n", 0, token.start()) + 1
    row = content[start : line_end(content, start)]
    numbers = list(NUMBER.finditer(row))
    is_under_later = any(number.start() < words[1] and words[0] < number.end() for number in numbers[1:])
    if COMMENT.match(line) and is_under_later and numbers[0].end() < words[0] and before.endswith("  "):
        raise Unreadable(f"the text heads a column, and {quoted(token[0])} is in another. Use `column`")
    if not headings:
        return
    has_one_each = is_all_numbers(row) and len(numbers) == len(headings) + 1 + len(after.split())
    # A heading may span several columns or lines. Then its place in the line, or in a header, shows what it is.
    cells_before = [cell for cell in _BETWEEN_HEADINGS.split(before)[:-1] if _has_words(cell)]
    between = content[:start].split("\n")[1:-1]
    has_subheadings = len(between) == 1 and len(between[0].split()) == len(numbers) > len(headings) > 1
    is_in_header = cells_before or (has_subheadings and all(map(_has_words, headings)))
    stands_apart = numbers[0].end() < words[0] or not before.endswith(" ")
    is_label = line.rstrip().endswith((":", "=")) or re.search(r"[0-9]|^\s*\[", before)
    if has_one_each or (is_in_header and stands_apart and len(numbers) > 1 and not is_label):
        raise Unreadable(
            f"the text heads a column, and {quoted(token[0])} is under {headings[0]}. Use `column`, or add `skip`"
        )

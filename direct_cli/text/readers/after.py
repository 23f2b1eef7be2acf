"""The reader `after "text"`: the first number after the last place that has the text."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from direct_cli.errors import quoted
from direct_cli.text.numbers import OVERFLOW
from direct_cli.text.readers.base import Found, KeywordReader, ReaderSpec, Unreadable, check_length
from direct_cli.text.readers.source import Text, Window, last_match
from direct_cli.text.readers.tokens import NUMBER, is_all_numbers, refuse_comma, value_of

_NO_VALUE = re.compile(r"\b(?:failed|undefined|unknown|n/a|none|null|not found|diverged)\b", re.IGNORECASE)
_TIME_STAMP = re.compile(r"(\bfor set \S+ and time|\b(?:and|at|for) time)[ \t]+\S+[ \t]*$")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_LINES = re.compile(r"[^\n]+|\n(?=[ \t]*\n)")  # a line with something in it, or the end of one before a blank line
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
_UNIT_AND_END_OF_LABEL = re.compile(r"[ \t]*[^\s=:,;]+[ \t]*[=:]")


def phrase(words: str, then: str = "") -> "re.Pattern[str]":
    """A pattern for these whole words with any blanks between them, followed by the pattern `then`.

    `gain` is not found in `loop_gain` or `gain2`.
    """
    first, *others = map(re.escape, words.split())
    # The fixed text comes first, since `re` then finds it many times as fast.
    start = rf"(?<!\w{first})(?<![^\W\d]-{first})" if re.match(r"\w", words.strip()) else ""
    end = r"(?!\w|-[^\W\d])" if re.search(r"\w$", words.strip()) else ""
    return re.compile(r"[ \t]+".join([first + start, *others]) + end + then)


class After(KeywordReader):
    usage = '"TEXT"'
    takes_skip = True
    may_read_messages = True

    def __init__(self, spec: ReaderSpec, lengths: Mapping[str, int], then: str = "") -> None:
        """`then` is a pattern that must follow the text."""
        super().__init__(spec._replace(argument=spec.argument.replace('\\"', '"')), lengths)
        self._skip = spec.skip  # numbers to pass over
        self._pattern = phrase(self.argument, then)

    @classmethod
    def suggestions(cls, text: Text, lines: list[str]) -> Iterator[tuple[str, str]]:
        """The words before each number, and the first words of each heading."""
        for part in (part for line in lines for part in NUMBER.split(line)):
            words = part.rpartition(",")[2].strip(" \t=:;|").split()
            if words and '"' not in part and _has_words(part):
                label = " ".join(words[:2] if len(words) > 4 else words)
                yield label, f'"{label}"'

    def has_label_in(self, text: Text) -> bool:
        return last_match(self._pattern, text, is_phrase=True) is not None

    def other_lines(self, text: Text) -> list[str]:
        """Earlier lines that have the text among other words, one of which the user may have meant."""
        window = text.tail()
        lines = [window.line_at(match.start()) for match in self._pattern.finditer(window.content)]
        by_wording = {"".join(NUMBER.sub("", line).split()): line for line in lines if NUMBER.search(line)}
        return [line for line in by_wording.values() if line != lines[-1]]

    def read(self, text: Text) -> list[Found]:
        located = last_match(self._pattern, text, is_phrase=True)
        if located is None:
            raise Unreadable(
                f"{text.name} {'is empty, so it ' * (not text.size)}does not have the text {quoted(self.argument)}"
            )
        window, match = located
        if not window.is_last and self.length + self._skip > 10:
            reach = len(window.content) + _BYTES_A_NUMBER * (self.length + self._skip)
            window = text.window(window.offset, window.offset + 4 * reach)
        try:
            return [self._values_after(window, match)]
        except Unreadable as error:
            raise Unreadable(f"{error}, in the line {quoted(window.line_at(match.start()).strip(), 100)}") from None

    def _values_after(self, window: Window, match: "re.Match[str]") -> Found:
        content = _COLOUR.sub(lambda code: " " * len(code[0]), window.content)
        tokens = _numbers_after(content, match.end(), is_labelled=match[0][-1] in "=:", is_vector=self.length > 1)
        wanted = list(islice(tokens, self._skip, None if self.length > 1 else self._skip + 1))
        if not wanted:
            raise Unreadable(f"no number follows {quoted(self.argument)}")
        check_length(len(wanted), self.length, f"after {quoted(self.argument)}")
        _refuse_doubtful(content, match.span(), wanted[0], is_first=not self._skip and self.length == 1)
        if self.length == 1:
            refuse_comma(content, *wanted[0].span())
        return Found(list(map(value_of, wanted)), window, wanted[0].start())


def _numbers_after(content: str, start: int, is_labelled: bool, is_vector: bool) -> Iterator["re.Match[str]"]:
    """The numbers in the rest of a line, and then those of a block of numbers below it.

    They end before one that stands for something else, so that a missing value is never filled by the next.
    For a vector they also end at the first word after a number.
    """
    end = _line_end(content, start)
    stamp = _TIME_STAMP.search(content, start, end)
    # In a heading such as CalculiX's `total volume for set A and time 1.0`, the time is not the value.
    below = content[end : end + 1000].strip().partition("\n")[0]
    is_heading = stamp is not None and (stamp[1].startswith("for set") or is_all_numbers(below))
    previous, count = start, 0
    for token in NUMBER.finditer(content, start, stamp.start() if stamp and is_heading else end):
        between = content[previous : token.start()]
        if _is_gap(between) or (not count and _has_other_label(between, is_labelled)):
            return
        if is_vector and count and between.strip(" \t,;[]()|"):
            return
        yield token
        previous, count = token.end(), count + 1
    rest = content[previous:end]
    if count and not (_is_gap(rest) or (is_vector and re.search(r"\w", rest))):
        yield from _block_below(content, end, has_begun=True)
    elif not count and not _denies_a_value(content[start - is_labelled : end]):
        yield from _block_below(content, end)


def _denies_a_value(rest_of_line: str) -> bool:
    """Whether the line says that there is no value, as `= ********` does. The lines below then hold something else."""
    return bool(_NO_VALUE.search(rest_of_line) or re.search(r"=\s*[^\s=\[({]|:\s*[*#?-]", rest_of_line))


def _is_gap(between: str) -> bool:
    """Whether this text between two numbers stands for a missing one."""
    return bool(OVERFLOW.search(between) or _NO_VALUE.search(between))


def _has_other_label(between: str, is_labelled: bool) -> bool:
    """Whether the next number belongs to another label, as in `gain = , phase = 3`."""
    return bool(re.search(r"\w\s*[=:]" if is_labelled else r"(?:=|^\s*:).*\w\s*[=:]", between))


def _block_below(content: str, start: int, has_begun: bool = False) -> Iterator["re.Match[str]"]:
    """The lines of numbers that come next, up to a blank line. Headings before them are passed over."""
    for line in _LINES.finditer(content, start):
        if is_all_numbers(line[0]):
            has_begun = True
            yield from NUMBER.finditer(content, *line.span())
        elif has_begun or _NO_VALUE.search(line[0]) or OVERFLOW.fullmatch(line[0].strip()[:20]):
            return
        elif first := NUMBER.search(content, *line.span()):
            if not content[line.start() : first.start()].strip():  # a number with its unit
                yield first
            return


def _refuse_doubtful(content: str, words: tuple[int, int], token: "re.Match[str]", is_first: bool) -> None:
    """Refuse a number that is in a message, is a part of the label, or stands in another column.

    `words` is the span of the text. `is_first` says that the user has not skipped numbers to reach `token`.
    """
    start, end = content.rfind("\n", 0, words[0]) + 1, _line_end(content, words[1])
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
        _refuse_heading(content[start : words[0]].split(), content[words[1] : end].split(), content, token)
    elif not re.search(r"=|^\s*:|:$", content[words[1] - 1] + between.rstrip()):
        rest = content[token.end() : end]
        is_qualified = _has_words(between) or re.search(r"[(\[]\s*$", between)
        is_condition = re.search(r"(?:\bat|@)\s*$", between) and _UNIT_AND_END_OF_LABEL.match(rest)
        if ((is_qualified and _END_OF_LABEL.match(rest)) or is_condition) and NUMBER.search(rest):
            raise Unreadable(f"{token[0]} seems to be a part of the label. Add it to the text, or add `skip 1`")


def _line_end(content: str, position: int) -> int:
    return end if (end := content.find("\n", position)) >= 0 else len(content)


def _has_words(text: str) -> bool:
    return bool(re.search(r"[^\W\d]", text))


def _refuse_heading(before: list[str], after: list[str], content: str, token: "re.Match[str]") -> None:
    """Refuse a text that heads a later column: under `alpha CL CD`, the first number after `CL` is alpha's."""
    row = content[token.start() : _line_end(content, token.start())]
    headings = [word for word in before if word not in "#%|"]
    if headings and is_all_numbers(row) and len(NUMBER.findall(row)) == len(headings) + 1 + len(after):
        raise Unreadable(f"the text heads a column, and {quoted(token[0])} is under {headings[0]}. Use `column`")

"""Signs that the first number after a text is not the value that the text stands for."""

import re

from direct_cli.errors import quoted
from direct_cli.text.readers.source import Text, Unreadable
from direct_cli.text.tokens import NUMBER, is_all_numbers

_COMPLAINT = re.compile(
    r"\b(?:warning|fatal|failed|diverged|cannot|could not|unable|not converge\w*)\b(?!\s*=)"
    r"|^\W*error\b\s*(?:[:!]|in\b)",
    re.IGNORECASE,
)
# These are messages even where they hold `text = number`, as ngspice's `meas tran rise … rise=1 failed!` does.
_PLAIN_COMPLAINT = re.compile(r"^\W*(?:ERROR|WARNING|Warning|FATAL|Fatal)(?:\s*[:!]| in\b)|\bfailed!\s*$")
_EXCUSE = re.compile(r"[=:].*\b(?:error|not|no|invalid|missing|timeout|unavailable)\b[^=]*$", re.IGNORECASE)
_FAILURE = re.compile(r"\b(?:ERROR|Error:|FATAL|[Ff]atal|[Ff]ailed|FAILED|[Dd]iverged|[Nn]ot converged?)(?!\w|\s*=)")
_NEAR_THE_END = 2000  # characters
# What follows a number that belongs to a label: `stress in element 5: 250`, or `gain (1 kHz) = 26`.
_END_OF_LABEL = re.compile(r"(?:[^=:()\[\]]*[)\]])?[ \t]*(?:=|:\s)")
_UNIT_AND_END_OF_LABEL = re.compile(r"[ \t]*[^\s=:,;]+[ \t]*[=:]")


def refuse_doubtful(content: str, words: tuple[int, int], token: "re.Match[str]", is_first: bool) -> None:
    """`words` is the span of the text. `is_first` says that the user has not skipped numbers to reach `token`."""
    start, end = content.rfind("\n", 0, words[0]) + 1, content.find("\n", words[1]) % (len(content) + 1)
    between = content[words[1] : min(token.start(), end)]
    is_assigned = bool(re.search(r"[=:]\s*$", content[words[0] : words[1]] + between)) and not _has_words(between)
    others = f"{content[start : words[0]]}_{content[words[1] : end]}"  # the user's own text may say `failed`
    is_complaint = _PLAIN_COMPLAINT.search(others) or (not is_assigned and _COMPLAINT.search(others))
    if is_complaint or _EXCUSE.search(content[words[1] - 1] + between):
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


def last_complaint(text: Text) -> str:
    """The last line near the end of a program's output that sounds like a failure, or an empty text."""
    ending = text.tail().content[-_NEAR_THE_END:]
    lines = [line for line in ending.split("\n") if _FAILURE.search(line)] if _FAILURE.search(ending) else []
    return " ".join(lines[-1].split())[:200] if lines else ""


def _has_words(text: str) -> bool:
    return bool(re.search(r"[^\W\d]", text))


def _refuse_heading(before: list[str], after: list[str], content: str, token: "re.Match[str]") -> None:
    """Under `alpha CL CD`, the first number after `CL` is alpha's."""
    row = content[token.start() : content.find("\n", token.start()) % (len(content) + 1)]
    headings = [word for word in before if word not in "#%|"]
    if headings and is_all_numbers(row) and len(NUMBER.findall(row)) == len(headings) + 1 + len(after):
        raise Unreadable(f"the text heads a column, and {quoted(token[0])} is under {headings[0]}. Use `column`")

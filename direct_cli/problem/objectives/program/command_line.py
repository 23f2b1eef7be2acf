"""A command line, split into programs with their arguments and redirections. No shell ever sees it."""

import os
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from direct_cli.errors import InputError, quoted

SAME_AS_STDOUT = "&1"
_REDIRECTION = r"2>&1(?!\S)|[12]?>>?(?![&>|(=])|<(?![&<>(=])"
_POSIX_PART = r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\.|\{[^{}\s'"\\]*\}|[^\s'"\\]"""
_WINDOWS_PART = r"""'[^']*'|"[^"]*"|\{[^{}\s'"]*\}|[^\s'"]"""  # there a backslash divides folders
_SHELL_SIGN = re.compile(r"[|;`<>]|&|\$[({A-Za-z_]|^~|\*")


class Redirection(NamedTuple):
    sign: str  # <, >, >>, 2> or 2>>
    file: str


class Invocation(NamedTuple):
    """One of the programs between `&&`."""

    arguments: Sequence[str]
    redirections: Sequence[Redirection] = ()

    def changed(self, change: Callable[[str], str]) -> "Invocation":
        redirections = [Redirection(sign, change(file)) for sign, file in self.redirections]
        return Invocation(list(map(change, self.arguments)), redirections)

    def words_read(self) -> list[str]:
        """The words that may name a file to read: the program, its arguments, and the sources of `<`."""
        return [*self.arguments, *(file for sign, file in self.redirections if sign == "<")]

    def files_written(self) -> list[str]:
        """The targets of `>` within the evaluation's folder. One elsewhere also holds other evaluations' lines."""
        targets = (os.path.normpath(file) for sign, file in self.redirections if sign != "<" and file != SAME_AS_STDOUT)
        return [file for file in targets if not os.path.isabs(file) and not file.startswith("..")]

    def __str__(self) -> str:
        files = (
            "2>&1" if file == SAME_AS_STDOUT else f"{sign} {shlex.quote(file)}" for sign, file in self.redirections
        )
        return " ".join([shlex.join(self.arguments), *files])


class _Token(NamedTuple):
    text: str
    is_operator: bool = False
    bare: str = ""  # the characters of a word that are neither quoted nor in a placeholder


def parse_line(line: str, windows: bool = os.name == "nt") -> tuple[list[Invocation], list[str]]:
    """The steps, and the words with a sign that only a shell would obey."""
    tokens = list(_tokens(line, windows))
    steps: list[Invocation] = []
    arguments: list[str] = []
    redirections: list[Redirection] = []
    remaining = iter([*tokens, _Token("&&", True)])
    for token in remaining:
        if not token.is_operator:
            arguments.append(token.text)
        elif token.text == "2>&1":
            redirections.append(Redirection("2>", SAME_AS_STDOUT))
        elif token.text != "&&":
            if (file := next(remaining)).is_operator:
                raise InputError(f"{token.text} needs the name of a file after it")
            redirections.append(Redirection(token.text.removeprefix("1"), file.text))
        elif not arguments:
            raise InputError("a program is missing. Write PROGRAM ARGUMENTS, with && between two of them")
        else:
            steps.append(Invocation(arguments, redirections))
            arguments, redirections = [], []
    return steps, [token.text for token in tokens if _SHELL_SIGN.search(token.bare)]


def split_words(line: str) -> list[str]:
    return [token.text for token in _tokens(line, os.name == "nt")]


def _tokens(line: str, windows: bool) -> Iterator[_Token]:
    part = _WINDOWS_PART if windows else _POSIX_PART
    for match in re.finditer(rf"(&&|{_REDIRECTION})|((?:{part})+)|(\S)", line):
        if match[3]:
            cause = "it ends with a backslash" if match[3] == "\\" else "no closing quotation"
            raise InputError(f"it cannot be split into arguments: {cause}, at {quoted(line[match.start() :], 20)}")
        if match[1]:
            yield _Token(match[1], True)
        else:
            parts = re.findall(part, match[2])
            bare = "".join(each if len(each) == 1 else "-" for each in parts)
            yield _Token("".join(_unquoted(each, windows) for each in parts), False, bare)


def _unquoted(part: str, windows: bool) -> str:
    if part[0] == "'" or (part[0] == '"' and windows):
        return part[1:-1]
    if part[0] == '"':
        return re.sub(r'\\(["\\])', r"\1", part[1:-1])
    return part[1:] if part[0] == "\\" and not windows else part

"""The variables of a problem file: `n`, `lower` and `upper`, or the section [variables]."""

import re

from direct_cli.config.syntax.document import Document, Entry, Section, comma_separated, unquoted
from direct_cli.errors import Faults, InputError, about, did_you_mean, quoted
from direct_cli.problem.variables.collection import Variable, Variables, read_count
from direct_cli.problem.variables.variable import KINDS
from direct_cli.text.numbers import parse_number, parse_numbers, read_number, refuse_decimal_comma, split_list

BOX_KEYS = ("n", "lower", "upper")
_STEP = re.compile(r"(.*[\s,])step(?![^\W\d])\s*[=:]?(.*?),?", re.IGNORECASE)
_HISTORY_COLUMNS = ("evaluation", "iteration", "f", "status")
# A name must survive as a placeholder and as a CSV heading that no spreadsheet runs.
_NAME = re.compile(r"""(?![=+\-@])[^\s,;{}"\x00-\x1f\x7f-\x9f]+""")


def check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        advice = "Leave out spaces, commas, braces and quotes, and start with a letter"
        if _NAME.fullmatch(joined := "_".join(name.split())):
            advice = f"Leave out its spaces, as in {joined[:60]}"
        raise InputError(f"{quoted(name)} cannot be a name. {advice}")
    if name in _HISTORY_COLUMNS:
        raise InputError(f"{quoted(name)} is a column of the history. Choose another name")


def read_variables(document: Document, faults: Faults) -> tuple[Variables, bool]:
    """The variables, and whether their number is known. One with a fault gets bounds of 0 and 1, so checks go on."""
    variables = _declared(document, faults)
    names = [variable.name for variable in variables]
    for entry in document.given_variables if variables else ():
        if entry.key not in names:
            faults.add(f"there is no variable {quoted(entry.key)}.{did_you_mean(entry.key, names)}", entry.place)
        elif (declared := variables[names.index(entry.key)]).labels and _is_one_name(entry, declared):
            with faults.at(entry.place):
                variables[names.index(entry.key)] = declared.held_at(unquoted(entry.value.strip()))
        elif given := _named(entry, faults):
            variables[names.index(entry.key)] = given
    return Variables(variables), bool(variables)


def _is_one_name(entry: Entry, declared: Variable) -> bool:
    """Whether `--set` fixes a named choice at one name, and does not declare the variable anew."""
    text = entry.value.strip()
    return unquoted(text) in declared.labels or (len(split_list(text)) == 1 and read_number(text) is None)


def _declared(document: Document, faults: Faults) -> list[Variable]:
    top, section = document.top, document.section("variables")
    if not section.entries:
        return _numbered(top, faults)
    for entry in filter(None, map(top.get, BOX_KEYS)):
        faults.add(f"{entry.key} cannot stand beside [variables]. Use one or the other", entry.place)
    with faults.at(section.place):
        read_count(len(section.entries))
        return [_named(entry, faults) or Variable(entry.key, 0, 1) for entry in section.entries]
    return []


def _named(entry: Entry, faults: Faults) -> Variable | None:
    with faults.at(entry.place):
        check_name(entry.key)
        with about(f"variable {entry.key}"):
            labels = _labels(entry.value)
            numbers, kind, step = ([], "", 0.0) if labels else _numbers_kind_and_step(entry.text)
        return Variable.named(entry.key, labels) if labels else Variable.checked(entry.key, numbers, kind, step)
    return None


def _labels(text: str) -> list[str]:
    """The names in `steel, brass, choice`. The list is empty if the text is no choice among names."""
    *items, last = comma_separated(text) or [""]
    if not items and not any(quote in text for quote in "'\""):
        *items, last = text.split() or [""]
    numbers = [item for item in items if all(read_number(word) is not None for word in item.strip("[]()").split())]
    if last.lower() != "choice" or numbers == items:
        return []
    if numbers:
        raise InputError(f'its choices mix numbers and names. If {numbers[0]} is a name, write "{numbers[0]}"')
    return list(map(unquoted, items))


def _numbers_kind_and_step(text: str) -> tuple[list[float], str, float]:
    if not (stepped := _STEP.fullmatch(text[:10_000])):
        return *_numbers_and_kind(text), 0.0
    numbers, kind = _numbers_and_kind(stepped[1].rstrip(", "))
    if kind not in ("real", "integer"):
        raise InputError(f"a step does not go with {quoted(kind)}")
    return numbers, "step", parse_number(stepped[2])


def _numbers_and_kind(text: str) -> tuple[list[float], str]:
    worded = re.fullmatch(r"(.*[^\s,])?[\s,]*(?<![\w.+-])([^\W\d_]+),?", text) if len(text) < 10_000 else None
    has_kind = worded is not None and read_number(worded[2]) is None
    listed, kind = (worded[1] or "", worded[2].lower()) if worded and has_kind else (text, "real")
    items = split_list(listed)
    if not items and kind not in KINDS:
        raise InputError(f"{quoted(text)} is not a number. For a choice of one name, write `{text[:60]}, choice`")
    numbers = list(map(parse_number, items))
    # `0,5` passes for two bounds, but `2,05` and `7,5` make more sense as one number.
    if len(items) == 2 and (re.match(r"0\d", items[1]) or numbers[0] > numbers[1]):
        refuse_decimal_comma(listed)
    return numbers, kind


def _numbered(top: Section, faults: Faults) -> list[Variable]:
    """The variables x1 to xn, from `n`, `lower` and `upper`."""
    if not any(map(top.get, BOX_KEYS)):
        faults.add("there are no variables. Give n, lower and upper, or a section [variables]", top.place)
        return []
    lower, upper = (top.read(key, _bounds, faults) for key in ("lower", "upper"))
    n = top.read("n", read_count, faults)
    if top.get("n") is None:
        longest = max(len(lower or ()), len(upper or ()))
        with faults.at(top.place, "n"):
            if longest < 2:
                raise InputError("the number of variables is missing")
            n = read_count(longest)
    if n is None:
        return []
    lower, upper = _spread(top, "lower", lower, n, faults), _spread(top, "upper", upper, n, faults)
    variables = [Variable(f"x{i + 1}", 0, 1) for i in range(n)]
    for i, pair in enumerate(zip(lower, upper, strict=False)):
        with faults.at(top.place_of("upper" if abs(pair[0]) < float("inf") <= abs(pair[1]) else "lower")):
            variables[i] = Variable.checked(variables[i].name, pair)
    return variables


def _bounds(text: str) -> list[float]:
    refuse_decimal_comma(text)
    return parse_numbers(text)


def _spread(top: Section, key: str, numbers: list[float] | None, n: int, faults: Faults) -> list[float]:
    """One bound for each variable, from a list of one or of n. After a fault the result is empty."""
    names = "x1" if n == 1 else f"x1 … x{n}"
    if top.get(key) is None:
        faults.add(f"the {key} bound of {names} is missing. Add `{key} = …`", top.place_of("n"))
    elif numbers is not None and len(numbers) in (1, n):
        return numbers * (n // len(numbers))
    elif numbers is not None:
        cause = f"{key} has {len(numbers)} values for {names}. Give one for all, or {n}"
        faults.add(cause, top.place_of(key))
    return []

"""The placeholders of a command and its templates, checked against what they name."""

import contextlib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from direct_cli.config.sections.context import ObjectiveContext
from direct_cli.errors import Infeasible, InputError, did_you_mean
from direct_cli.problem.arithmetic.parser import names_in
from direct_cli.problem.formulas import with_all_used
from direct_cli.problem.objectives.program.inputs import DerivedInput
from direct_cli.problem.objectives.program.placeholders import Placeholder, as_text, check_format, value_for
from direct_cli.problem.variables.collection import Variable, Variables
from direct_cli.text.digits import as_printed, digits_of, printable_range
from direct_cli.text.numbers import has_real_number

LONGEST_FIELD = 18  # CalculiX cuts a field at 20 characters, of which a comma and a space may take two
_BUILT_IN = ("evaluation", "worker")


def derived_inputs(uses: Sequence[Placeholder], context: ObjectiveContext) -> list[DerivedInput]:
    """The derived values that placeholders name. One that counts something is written with no point."""
    inputs, first_uses = {}, {use.whole_name: use for use in reversed(uses)}
    for derived in context.derived:
        if use := first_uses.get(derived.name):
            if derived.uses_outputs:
                context.faults.add(f"{use} depends on outputs, so the program cannot be given it", use.place)
            used = with_all_used([derived.name], context.derived)
            texts = " ".join(each.text for each in context.derived if each.name in used)
            sources = [v.integral or bool(v.labels) for v in context.variables if v.name in used or "x" in used]
            sources += [_is_whole(value) for name, value in context.data.items() if name in used]
            is_rounded = bool(re.search(r"\b(?:round|floor|ceil)\s*\(", texts))
            has_reals = has_real_number(texts) or "pi" in names_in(texts)
            inputs[derived.name] = DerivedInput(derived, is_rounded or (all(sources) and not has_reals))
    return list(inputs.values())


def _is_whole(datum: Any) -> bool:
    return all(map(_is_whole, datum)) if isinstance(datum, list) else isinstance(datum, int)


def with_formats(uses: Sequence[Placeholder], constants: Mapping[str, Any], context: ObjectiveContext) -> Variables:
    """The variables, each with the formats by which its placeholders round it. A bad format is added as a fault."""
    variables = {variable.name: variable for variable in context.variables}
    widths = {name: expression.width for name, expression in context.names.derived.items()}
    examples = (
        dict.fromkeys(_BUILT_IN, 1) | {name: [1] * k if k > 1 else 1 for name, k in widths.items()} | dict(constants)
    )
    for placeholder in uses:
        name, spec, place = placeholder
        with context.faults.at(place, str(placeholder)):
            if spec and name in variables:
                variables[name] = _formatted(variables[name], spec)
            elif (example := value_for(name, examples)) is None:
                if name not in variables and isinstance(items := examples.get(placeholder.whole_name), list):
                    raise InputError(f"there is no such element. They are numbered from 1 to {len(items)}")
            elif spec:
                check_format(spec, example)
    return Variables(list(variables.values()))


def _formatted(variable: Variable, spec: str) -> Variable:
    """The variable with this format added. InputError says why the format cannot write its values."""
    check_format(spec, variable.typed(variable.lower) if variable.labels or variable.integral else 0.5)
    digits = "" if variable.labels or spec.endswith("d") else digits_of(spec)
    if not digits:
        return variable
    if variable.discrete or variable.fixed:
        for value in _some_values(variable):
            if as_printed(value, [digits]) != value:
                raise InputError(f"it would write {value:.15g} as {as_text(value, spec).strip()}. Give it more digits")
        return variable
    formats = tuple(sorted({*variable.formats, digits}))
    least, greatest = printable_range(variable.lower, variable.upper, formats)
    if not least < greatest:
        raise InputError(f"it cannot tell the values of {variable.name} apart. Give it more digits")
    return replace(variable, formats=formats)


def _some_values(variable: Variable) -> list[float]:
    """All values of a discrete variable, or those near its bounds, where they have most digits."""
    if variable.fixed or variable.choices:
        return list(variable.choices or [variable.lower])
    first, last = variable.to_search(np.array([variable.lower, variable.upper]))
    near_ends = np.clip(np.concatenate([first + np.arange(100), last - np.arange(100)]), first, last)
    return variable.to_user(near_ends).tolist()


def after_a_dollar(texts: Sequence[str], unused: Collection[str]) -> Iterator[str]:
    """A note for each name that is written only as `${name}`, and so never filled in."""
    for name in sorted({name for text in texts for name in re.findall(r"\$\{([^{}\s]+)\}", text) if name in unused}):
        yield f"${{{name}}} is left to the program. To have the value filled in, write {{{name}}}"


def advice_on(
    uses: Sequence[Placeholder],
    variables: Variables,
    constants: Mapping[str, Any],
    derived: Sequence[DerivedInput],
    shortened: bool,
) -> Iterator[str]:
    """Remarks for `direct check` on placeholders that name nothing or may be too long.

    `shortened` says that the method proposes numbers of 12 digits.
    """
    known = [*variables.names, *constants, *(each.derived.name for each in derived), *_BUILT_IN]
    samples = _samples(variables, derived, shortened) | {name: [value] for name, value in constants.items()}
    long: dict[str, None] = {}
    first_uses: dict[str, Placeholder] = {}
    for use in uses:
        first_uses.setdefault(str(use), use)
    for placeholder in first_uses.values():
        name, spec, place = placeholder
        whole = name if name in known else placeholder.whole_name
        values = [value_for(name, {whole: value}) for value in samples.get(whole, ())]
        if (whole not in known or None in values) and re.fullmatch(r"[^\W\d]\w*", whole):
            yield f"{place}: {placeholder} names nothing, and stays as it is.{did_you_mean(name, known)}".rstrip(".")
            continue
        numbers = [n for value in values for n in (value if isinstance(value, list) else [value]) if n is not None]
        spec_for_reals = spec if not spec.endswith("d") else f"{spec[:-1]}.0f"
        longest = max((len(as_text(n, spec_for_reals).strip()) for n in numbers if not isinstance(n, str)), default=0)
        width = int(re.sub(r"^[^\d.]*(\d*).*", r"0\1", spec.removeprefix("0=")))
        if width and longest > width:
            yield f"{place}: {placeholder} can be {longest} characters long, and then shifts the fields after it"
        elif longest > LONGEST_FIELD:
            long[str(placeholder)] = None
    if long:
        first = re.sub(r"[{}]|:.*", "", next(iter(long)))
        yield (
            f"{', '.join(list(long)[:10])} can be longer than {LONGEST_FIELD} characters. Some programs, such as"
            f" CalculiX, cut a longer field without a word. If yours may, give a format, as in {{{first}:.10g}}"
        )
    for variable in variables:
        specs = {digits_of(use.spec) for use in uses if use.name == variable.name}
        if variable.formats and len(specs) > 1:
            yield f"{variable.name} has several formats. Each gives the value as the coarsest has rounded it"


def _samples(variables: Variables, derived: Sequence[DerivedInput], shortened: bool) -> dict[str, list[Any]]:
    """Values that placeholders take: at the bounds, at random, and near 0, where an exponent makes them long."""
    space = variables.space()
    units = np.random.default_rng(0).random((60, space.n))
    units[:2] = [[0], [1]]
    at = space.from_unit(units)
    at[-20:] = np.clip(at[-20:] * np.logspace(-1, -7, 20)[:, None], space.lower, space.upper)
    points = variables.to_user(np.where(space.discrete, np.rint(at), at))
    points = variables.shortened(points) if shortened else points
    samples: dict[str, list[Any]] = dict(
        zip(variables.names, map(list, zip(*map(variables.typed, points), strict=True)), strict=True)
    )
    for each in derived:
        for point in points:
            with contextlib.suppress(Infeasible):
                samples.setdefault(each.derived.name, []).append(each.at(point))
    return samples

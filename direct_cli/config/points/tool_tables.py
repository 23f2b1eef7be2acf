"""What Dakota's tabular file and Optuna's table of trials call the columns of a problem's variables and outputs."""

import csv
import io
import re
from collections.abc import Collection, Sequence

from direct_cli.problem.model import Problem
from direct_cli.text.sheet import TITLE_LINES
from direct_cli.text.table_layout import split

_PARAMS = "params_"
_OPTUNA_PREFIXES = (_PARAMS, "values_", "value_", "user_attrs_")
_OPTUNA_OWN = ("number", "value", "datetime_start", "datetime_complete", "duration", "state")
_DAKOTA_OWN = ("%eval_id", "eval_id", "%interface")
# Responses that have no descriptor, and objectives that have no metric name.
_DAKOTA_UNNAMED = re.compile(r"obj_fn(?:_\d+)?|(?:response_fn|least_sq_term|nln_ineq_con|nln_eq_con)_\d+")
_OPTUNA_UNNAMED = re.compile(r"value|values_\d+")
_CONSTRAINT = "nln_"
_ELEMENT = re.compile(r"(.+)\[(\d+)\]")


def tool_headings(names: Collection[str]) -> list[str]:
    """Headings by which the header of such a table is found, beside the names themselves."""
    return [prefix + name for prefix in _OPTUNA_PREFIXES for name in names]


def with_one_header(lines: Sequence[str]) -> Sequence[str]:
    """The lines, with the two header rows of Optuna's `multi_index=True` joined as it joins them otherwise."""
    for at, line in enumerate(lines[: min(TITLE_LINES, len(lines) - 1)]):
        for delimiter in ",;\t" if "params" in line.casefold() else "":
            upper, lower = split(line, delimiter), split(lines[at + 1], delimiter)
            lower += [""] * (len(upper) - len(lower))
            pairs = list(zip(upper, lower, strict=False))
            own = [below for above, below in pairs if above.casefold() in ("number", "state")]
            if "params" in map(str.casefold, upper) and own and not any(own):
                header = io.StringIO()
                headings = ["_".join(filter(None, pair)) for pair in pairs]
                csv.writer(header, delimiter=delimiter, lineterminator="").writerow(headings)
                return [*lines[:at], header.getvalue(), "", *lines[at + 2 :]]
    return lines


class ToolTable:
    """The header of a sheet, as far as one of these tools has written it."""

    def __init__(self, headings: Sequence[str], problem: Problem) -> None:
        self._headings, self._problem = [heading.casefold() for heading in headings], problem
        folded = set(self._headings)
        prefixed = [name.casefold() for name in problem.variables.names if _PARAMS + name.casefold() in folded]
        self.is_optuna = any(name not in folded or name in _OPTUNA_OWN for name in prefixed)
        self._is_dakota = not folded.isdisjoint(_DAKOTA_OWN)

    def headings_for(self, name: str) -> list[str]:
        """The headings that say this name, with the best first."""
        if self.is_optuna:
            # Its `duration` is not the user's. Its `value` is, if the user has called an output so.
            is_users = name.casefold() not in _OPTUNA_OWN or (name == "value" and name in self._problem.outputs)
            return [prefix + name for prefix in _OPTUNA_PREFIXES] + [name] * is_users
        if self._is_dakota and (element := _ELEMENT.fullmatch(name)):
            return [name, "_".join(element.groups())]
        return [name]

    def unnamed(self, taken: Collection[int]) -> list[int]:
        """The columns of outputs that have the tool's default names, other than those `taken`."""
        pattern = _OPTUNA_UNNAMED if self.is_optuna else _DAKOTA_UNNAMED
        return [at for at, heading in enumerate(self._headings) if at not in taken and pattern.fullmatch(heading)]

    def certain_outputs(self, found: dict[str, int]) -> dict[str, int]:
        """The columns of outputs that were not `found` by name, where they cannot be another quantity."""
        problem, unnamed = self._problem, self.unnamed(found.values())
        outputs = problem.outputs
        objectives = [at for at in unnamed if not self._headings[at].startswith(_CONSTRAINT)]
        if len(unnamed) == len(outputs) and not found.keys() & outputs:
            is_same_driver = not self.is_optuna and problem.objective_keys.get("protocol", "").lower() == "dakota"
            is_one_vector = len(outputs) > 1 and len({name.partition("[")[0] for name in outputs}) == 1
            if is_same_driver or (is_one_vector and objectives == unnamed):
                return dict(zip(outputs, unnamed, strict=True))
        if problem.goal or outputs[0] in found:
            return {}
        if self.is_optuna and outputs[0] == "f":  # `f` is the objective, whatever the study has called it
            named = [at for at, heading in enumerate(self._headings) if heading.startswith("value_")]
            objectives += [at for at in named if at not in found.values()]
        # With several objectives, one that is left over need not be the first.
        is_only = len(objectives) == 1 and not self._headings[objectives[0]].startswith(("values_", "obj_fn_"))
        return {outputs[0]: objectives[0]} if is_only else {}

    def parameters(self) -> list[int]:
        """The columns of a study's parameters."""
        return [at for at, heading in enumerate(self._headings) if self.is_optuna and heading.startswith(_PARAMS)]

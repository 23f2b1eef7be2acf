"""Which columns of a sheet hold a problem's variables, its outputs, and what else is said of each row."""

from collections.abc import Iterator, Sequence

from direct_cli.config.points.statuses import STATE, STATUS
from direct_cli.config.points.tool_tables import ToolTable
from direct_cli.errors import Fault, InputError, quoted
from direct_cli.problem.model import Problem
from direct_cli.run.store.layout import VERSION
from direct_cli.text.decimal_marks import is_number
from direct_cli.text.sheet import Sheet
from direct_cli.text.table_layout import BLANKS

EVALUATION = "evaluation"


class SheetColumns:
    """`by_name` has the columns of the variables, the outputs, the evaluation's number and the version."""

    def __init__(self, sheet: Sheet, problem: Problem, prefers_f: bool) -> None:
        """The objective's column may be called `f`. With `prefers_f`, that beats one with its own name."""
        self._sheet, self._problem = sheet, problem
        self._tool = tool = ToolTable(sheet.headings, problem)
        self.is_history = sheet.headings[:2] == [EVALUATION, "iteration"] and sheet.headings[-1:] == [STATUS]
        wanted = {name: tool.headings_for(name) for name in (*problem.variables.names, *problem.outputs)}
        if "f" not in wanted and (self.is_history or not problem.goal):
            headings = wanted[problem.outputs[0]]
            headings.insert(0 if prefers_f and not problem.goal else len(headings), "f")
        self.by_name = sheet.columns(wanted | {EVALUATION: [EVALUATION], VERSION: [VERSION]})
        self._by_position = tool.certain_outputs(self.by_name)
        self.by_name |= self._by_position
        self.statuses = {STATUS: len(sheet.headings) - 1} if self.is_history else self._find_statuses()
        self.others = sorted(set(range(len(sheet.headings))).difference(self.by_name.values(), self.statuses.values()))
        # Between blanks an empty cell leaves no trace, so a status could slip into the column before it.
        may_slip = sheet.delimiter == BLANKS and bool(self.others)
        self.needed = [*self.by_name.values(), *(self.statuses.values() if may_slip else ())]

    def _find_statuses(self) -> dict[str, int]:
        """The user's own names come first, so `state` may be a variable, an output or a derived value."""
        derived = [] if self._tool.is_optuna else [each.name for each in self._problem.derived]
        taken = set(self.by_name.values())
        free = ["" if at in taken or heading in derived else heading for at, heading in enumerate(self._sheet.headings)]
        return self._sheet._replace(headings=free).columns({STATUS: [STATUS], STATE: [STATE]})

    def notes(self) -> Iterator[str]:
        place, headings = self._sheet.place, self._sheet.headings
        for name, column in self._by_position.items():
            yield f"{place.source}: the column {headings[column]} is read as {name}"
        if others := [headings[column] for column in self._tool.parameters() if column in self.others]:
            yield f"{place}: {', '.join(others[:10])} is no variable here, but it may have changed the values"

    def require(self, names: Sequence[str], advice: str = "") -> None:
        if missing := [name for name in names if name not in self.by_name]:
            is_objective = missing[0] == self._problem.outputs[0] != "f" and not self._problem.goal
            listed = ", ".join([f"f or {missing[0]}" if is_objective else missing[0], *missing[1:10]])
            cause = f"the first row must name the columns, and {quoted(','.join(self._sheet.headings))} has no {listed}"
            raise InputError(Fault(cause + (self._advice(missing) or advice), self._sheet.place))

    def _advice(self, missing: Sequence[str]) -> str:
        headings = self._sheet.headings
        if not self.by_name and any(is_number(word) for word in " ".join(headings).split()[:2]):
            return ". Add a header. Dakota writes one in the format `annotated`, but not in `freeform`"
        unnamed = [headings[column] for column in self._tool.unnamed(self.by_name.values())]
        if unnamed and missing[0] in self._problem.outputs:
            return f". Nothing shows what is under {', '.join(unnamed[:10])}, so write the outputs' names there"
        return ""

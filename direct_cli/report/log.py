"""direct.out, in the layout of section 2.3 of the DIRECT 2.0 user guide."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from direct_cli.errors import writing
from direct_cli.problem.model import UNKNOWN_FGLOBAL
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.report.text import fortran_exponent, printable
from direct_cli.run.result import Result
from direct_cli.run.rows import Batch
from direct_cli.run.session import Session
from direct_cli.search.stopping import Stop
from direct_cli.version import __version__

_RULE = "-" * 75
_BANNER = ("direct", "Global minimisation of black-box functions", "with the DIRECT family of methods")
_ALGORITHMS = {
    "direct": "Jones original DIRECT algorithm is used.",
    "direct-l": "Our modification of the DIRECT algorithm is used.",
}
_STOP_LINES = {
    Stop.BUDGET: "numfunc >= maxf.",
    Stop.ITERATIONS: "maxT iterations.",
    Stop.TARGET: "fmin within fglper of global minimum.",
    Stop.FTOL: "improvement of fmin < ftol.",
    Stop.TIME: "max_time seconds.",
    Stop.EXHAUSTED: "nothing is left to search.",
    Stop.INTERRUPTED: "interrupted.",
    Stop.FAULT: "fault in the objective.",
}


class Log:
    """A watcher that writes a line for each improvement."""

    def __init__(self, path: Path, session: Session) -> None:
        self._path = path
        self._session = session
        self._rows_written = 0

    def open(self, settings_file: Path | None, number: int | None) -> None:
        """Write the head of the log. `number` is the problem's place in problems.ini, if it has one."""
        with writing(self._path):
            self._file = open(self._path, "w", encoding="utf-8")  # noqa: SIM115
        self._write([*_user_data(self._session, settings_file, number), *_general_information(self._session)])
        self._write_new_rows()

    def __call__(self, session: Session, batch: Batch, evaluated: Evaluated) -> None:
        if len(session.progress.improvements) > self._rows_written:
            self._write_new_rows()

    def close(self) -> None:
        result = self._session.result()
        try:
            self._write_new_rows()
            self._write([_stop_line(self._session, result), *_summary(self._session, result), *_final_result(result)])
        finally:
            with contextlib.suppress(OSError):
                self._file.close()

    def _write_new_rows(self) -> None:
        rows = self._session.progress.improvements[self._rows_written :]
        self._rows_written += len(rows)
        self._write(
            f"{iteration:5d}       {evaluations:5d}     {_fixed(f, 18, 10)}" for iteration, evaluations, f in rows
        )

    def _write(self, lines: Iterable[str]) -> None:
        with writing(self._path):
            self._file.write("".join(f"{printable(line)}\n" for line in lines))
            self._file.flush()


def _user_data(session: Session, settings_file: Path | None, number: int | None) -> Iterator[str]:
    width = max(map(len, _BANNER))
    yield from (f"+-{'-' * width}-+", *(f"| {line:^{width}} |" for line in _BANNER), f"+-{'-' * width}-+")
    yield f"Name of ini-directory    : {(settings_file and settings_file.parent.name) or '.'}/"
    yield f"Name of DIRect.ini file  : {settings_file.name if settings_file else 'none'}"
    yield f"Name of problemdata file : {session.problem.path and session.problem.path.name}"
    yield f"Testproblem used         : {-1 if number is None else number:4d}"


def _general_information(session: Session) -> Iterator[str]:
    problem, settings = session.problem, session.settings
    eps = settings.eps or 0.0
    figures = {
        "Problem Dimension n": f"{len(problem.variables):6d}",
        "Eps value": _e12(abs(eps)),
        "Maximum number of f-evaluations (maxf)": f"{settings.maxf:6d}",
        "Maximum number of iterations (MaxT)": f"{settings.maxT or -1:6d}",
        "Value of f_global": _e12(UNKNOWN_FGLOBAL if problem.fglobal is None else problem.fglobal),
        "Global percentage wanted": _e12(settings.fglper),
        "Volume percentage wanted": _e12(settings.volper),
        "Measure percentage wanted": _e12(settings.sigmaper),
    }
    yield from (
        "--------------------------------- Log file --------------------------------",
        f"DIRECT Version {__version__}",
    )
    yield f" {problem.name}"
    yield from (f" {label:<39}: {figure}" for label, figure in figures.items())
    yield " Epsilon is changed using the Jones formula." if eps < 0 else " Epsilon is constant."
    yield " " + _ALGORITHMS.get(settings.method, f"The method {settings.method} is used.")
    for index, variable in enumerate(problem.variables, 1):
        lower, upper = (_fixed(bound, 12, 5) for bound in (variable.lower, variable.upper))
        yield f"Bounds on variable x{index:2d}    : {lower} <= xi <= {upper}"
        if variable.labels:
            yield f"  Choices of {variable.name}: {'; '.join(f'{at} = {x}' for at, x in enumerate(variable.labels, 1))}"
    yield from (_RULE, "Iteration  # of f-eval.  fmin")


def _stop_line(session: Session, result: Result) -> str:
    if result.stop is Stop.INFEASIBLE:
        return f"No feasible point found in {result.nit:4d} iterations and {result.nfev:5d} function evaluations."
    if result.stop in _STOP_LINES:
        return f"DIRECT stopped: {_STOP_LINES[result.stop]}"
    if result.stop not in (Stop.VOLUME, Stop.MEASURE, Stop.DIAMETER):
        return f"DIRECT stopped: {result.message}"
    box, settings = session.method.best_box(), session.settings
    assert box is not None
    if result.stop is Stop.VOLUME:
        volumes = f"{_d8(100 * box.volume)}% < {_d8(settings.volper)}%"
        return f"DIRECT stopped: Volume of S_min is {volumes} of the original volume."
    if result.stop is Stop.MEASURE:
        return f"DIRECT stopped: Measure of S_min = {_d8(box.measure)} < {_d8(settings.sigmaper)}."
    return f"DIRECT stopped: Diameter of S_min = {_d8(box.diameter)} < {_d8(settings.min_diameter)}."


def _summary(session: Session, result: Result) -> Iterator[str]:
    yield "--------------------------------- Summary --------------------------------"
    yield f"Final function value           : {_f12(result.fun)}"
    yield f"Number of function evaluations : {result.nfev:12d}"
    if result.percent_error is not None:
        yield f"Final function value is within {result.percent_error:10.5f} percent of global optimum."
    if result.x is not None:
        yield "Index  Final solution   x(i) - l(i)   u(i) - x(i) "
        for index, (x, variable) in enumerate(zip(result.x.tolist(), session.problem.variables, strict=True), 1):
            yield f"{index:5d} {_f12(x)}    {_f12(x - variable.lower)}   {_f12(variable.upper - x)}"
        chosen = zip(session.problem.variables, result.x.tolist(), strict=True)
        yield from (f"Choice of {variable.name}: {variable.typed(x)}" for variable, x in chosen if variable.labels)
    yield _RULE


def _final_result(result: Result) -> Iterator[str]:
    point = _f12(None) if result.x is None else " ".join(map(_f12, result.x.tolist()))
    yield "-------------- Final result ------------------"
    yield f"DIRECT termination flag : {result.flag:3d}"
    yield f"DIRECT minimal point    : {point}"
    yield f"DIRECT minimal value    : {_f12(result.fun)}"
    yield f"DIRECT number of f-eval : {result.nfev:5d}"
    yield f"Time needed             : {fortran_exponent(result.seconds, 4)} seconds."


def _f12(value: float | None) -> str:
    return f"{'none':>12}" if value is None else _fixed(value, 12, 7)


def _fixed(value: float, width: int, decimals: int) -> str:
    """Fortran's F format, or an exponent where that would leave fewer than three digits of the value."""
    if 0 < abs(value) < 10.0 ** (2 - decimals):
        return f"{fortran_exponent(value, 6):>{width}}"
    return f"{value:{width}.{decimals}f}"


def _e12(value: float) -> str:
    return f"{fortran_exponent(value, 4):>12}"


def _d8(value: float) -> str:
    return fortran_exponent(value, 2, "D")

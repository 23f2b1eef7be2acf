"""The Python interface. It writes no file and prints nothing."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.errors import InputError, ObjectiveError, quoted
from direct_cli.problem.answers import read_answers
from direct_cli.problem.arguments import problem_from_arguments
from direct_cli.problem.function import PythonFunction
from direct_cli.run.executors import open_evaluator
from direct_cli.run.loop import Finished, Watcher, drive
from direct_cli.run.result import Result
from direct_cli.run.session import Session
from direct_cli.search.stopping import Stop
from direct_cli.settings import Settings, one_of, optional, positive, read_settings

__all__ = ["Result", "Search", "minimize"]


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    args: Any = (),
    method: str = "auto",
    maxf: int | None = None,
    vectorized: bool = False,
    workers: int = 1,
    callback: Callable[[Floats], Any] | None = None,
    *,
    on_error: str = "stop",
    timeout: float | None = None,
    **settings: Any,
) -> Result:
    """Find the global minimum of `fun(x, *args)` within `bounds`.

    `bounds` is a sequence of (lower, upper) pairs, or anything with `lb` and `ub`. An item may also be
    (lower, upper, "integer"), (lower, upper, "log"), (a, b, c, "choice") or one fixed number, and a mapping
    of such items names the variables. `fun` returns a number, or a sequence or mapping of `outputs`; None,
    NaN, an infinity or raising `Infeasible` marks a failed point. With `vectorized` it takes an (m, n) array
    and returns m answers. `callback(x)` gets the best point after each iteration, and ends the run by
    returning True.

    The other keywords are `sense`, `fglobal`, `outputs` and `constraints`, as in a problem file, and any
    setting of `direct list settings`. Bad arguments raise ValueError. An exception from `fun` is raised as
    it is, unless `on_error="infeasible"`.
    """
    if not callable(fun):
        raise InputError(f"fun must be a function, not {quoted(fun)}")
    problem, other = problem_from_arguments(bounds, **settings)
    session = Session(problem, _settings(method, maxf, workers=workers, **other))
    objective = PythonFunction(
        fun,
        problem.variables.names,
        problem.outputs,
        args=args if isinstance(args, tuple) else (args,),
        vectorized=vectorized,
        on_error=one_of("stop", "infeasible")(on_error),
        timeout=optional(positive)(timeout),
    )
    one_by_one = session.settings.max_time is not None
    try:
        with open_evaluator(objective, session.settings, len(problem.outputs), one_by_one) as evaluate:
            drive(session, evaluate, [_after_each_iteration(callback)] if callback else [])
    except ObjectiveError as error:
        fault = error.__cause__ or error
    else:
        return session.result()
    raise fault


class Search:
    """A search whose points the caller evaluates. It takes the arguments of `minimize` that are not about `fun`.

    >>> search = Search([(-1, 1)], method="direct-l", maxf=50)
    >>> while not search.done:
    ...     search.tell([(x[0] - 0.5) ** 2 for x in search.ask()])
    """

    def __init__(self, bounds: Any, method: str = "auto", maxf: int | None = None, **settings: Any) -> None:
        problem, other = problem_from_arguments(bounds, **settings)
        self._session = Session(problem, _settings(method, maxf, **other))

    @property
    def done(self) -> bool:
        return self._session.stop is not None

    @property
    def result(self) -> Result:
        """The result so far."""
        return self._session.result()

    def ask(self) -> Floats:
        """The (m, n) points wanted now, in the user's units: the same until `tell`, and none once done."""
        batch = self._session.batch
        return np.empty((0, len(self._session.problem.variables))) if batch is None else batch.points.copy()

    def tell(self, values: Iterable[Any]) -> None:
        """Give an answer for each point of `ask`, in order. After a ValueError the search is unchanged."""
        batch = self._session.batch
        if batch is None:
            raise InputError("the search is done, and waits for no values")
        answers = list(values) if isinstance(values, Iterator) else values
        try:
            outputs = read_answers(answers, len(batch.points), self._session.problem.outputs)
        except ObjectiveError as error:
            raise InputError(f"tell: {error}") from None
        self._session.tell(batch.numbers, outputs)
        if self._session.out_of_time:
            self._session.halt(Stop.TIME)


def _settings(method: str, maxf: int | None, **others: Any) -> Settings:
    return read_settings({"method": method, **({} if maxf is None else {"maxf": maxf}), **others})


def _after_each_iteration(callback: Callable[[Floats], Any]) -> Watcher:
    reported = 0

    def watch(session: Session, finished: Finished) -> None:
        nonlocal reported
        best = session.gate.best.point
        if session.iterations > reported and best is not None:
            reported = session.iterations
            answer = callback(best.copy())
            if isinstance(answer, bool | np.bool_) and answer:
                session.halt(Stop.INTERRUPTED)

    return watch

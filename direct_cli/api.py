"""The Python interface. It writes no file and prints nothing."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from direct_cli.arrays import Floats
from direct_cli.config.points.given import known_rows, outputs_of, points_and_outputs
from direct_cli.config.points.matching import match_told
from direct_cli.errors import InputError, ObjectiveError, about, quoted
from direct_cli.problem.from_arguments import problem_from_arguments
from direct_cli.problem.objectives.base import Evaluated
from direct_cli.problem.objectives.python_function import PythonFunction
from direct_cli.run.executors import open_pool
from direct_cli.run.executors.pool import Serial
from direct_cli.run.loop import Watcher, drive
from direct_cli.run.result import Result
from direct_cli.run.rows import Batch, Checkpoint
from direct_cli.run.session import Session
from direct_cli.search.stopping import Stop
from direct_cli.settings import WIDEST_BATCH, read_settings
from direct_cli.values import one_of, optional, positive, whole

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
    retries: int = 0,
    **settings: Any,
) -> Result:
    """Find the global minimum of `fun(x, *args)` within `bounds`.

    `bounds` is a sequence of (lower, upper) pairs, or anything with `lb` and `ub`. An item may also be
    (lower, upper, "integer"), (lower, upper, "log"), (lower, upper, "step 0.5"), (a, b, c, "choice") or one
    fixed number, and a mapping of such items names the variables. `fun` returns a number, or a sequence or
    mapping of `outputs`; None, NaN, an infinity or raising `Infeasible` marks a failed point. With `vectorized`
    it takes an (m, n) array and returns m answers. `callback(x)` gets the best point after each iteration, and
    ends the run by returning True.

    The other keywords are `sense`, `fglobal`, `outputs`, `goal`, `data`, `derived` and `constraints`, as in a
    problem file, and any setting of `direct list settings`. `known=(points, answers)` gives points that are
    evaluated already. Bad arguments raise ValueError. An exception from `fun` is raised as it is, unless
    `on_error="infeasible"`. A KeyboardInterrupt has the result so far as its `result`.
    """
    if not callable(fun):
        raise InputError(f"fun must be a function, not {quoted(fun)}")
    session = _session(bounds, method, maxf, keeps_rows=False, workers=workers, **settings)
    problem = session.problem
    objective = PythonFunction(fun, problem.variables, problem.outputs, vectorized=vectorized)
    objective.args = args if isinstance(args, tuple) else (args,)
    objective.on_error = one_of("stop", "infeasible")(on_error)
    objective.timeout = optional(positive)(timeout)
    with about("retries"):
        objective.retries = whole(0)(retries)
    # Where a rule may end the run inside a round, the rest of the round must not be paid for.
    one_by_one = session.settings.max_time is not None or (on_error != "stop" and session.settings.outage is not None)
    pool = None
    try:
        with open_pool(objective, session.settings, len(problem.outputs), one_by_one) as pool:
            drive(session, pool, [_after_each_iteration(callback)] if callback else [])
    except KeyboardInterrupt as interruption:
        session.halt(Stop.INTERRUPTED)
        paid = vars(interruption).pop("evaluated", None)
        if isinstance(pool, Serial) and paid and 0 < len(paid.outputs) < pool.batch.size:
            session.tell(pool.batch.part(slice(len(paid.outputs))), paid.outputs)
        vars(interruption)["result"] = _result(session)
        raise
    except ObjectiveError as error:
        fault = error.__cause__ or error
    else:
        return _result(session)
    raise fault


class Search:
    """A search whose points the caller evaluates. It takes the arguments of `minimize` that are not about `fun`.

    >>> search = Search([(-1, 1)], method="direct-l", maxf=50)
    >>> while not search.done:
    ...     search.tell([(x[0] - 0.5) ** 2 for x in search.ask()])
    """

    def __init__(self, bounds: Any, method: str = "auto", maxf: int | None = None, **settings: Any) -> None:
        self._session = _session(bounds, method, maxf, keeps_rows=True, **settings)
        self._asked: Batch | None = None  # what the last `ask` gave, less what has been told since

    @property
    def done(self) -> bool:
        return self._session.stop is not None

    @property
    def result(self) -> Result:
        """The result so far."""
        return _result(self._session)

    def ask(self, count: int | None = None) -> Any:
        """The (m, n) points that wait for a value, or the first `count`: the same until `tell`, and none once done.

        In an `asynchronous` search, `ask(k)` gives k new points, whatever is pending. There are fewer only at the
        end of the budget or of a small discrete space, or with a method that keeps its rounds.
        """
        session = self._session
        with about("ask"):
            count = None if count is None else whole(0, WIDEST_BATCH)(count)
        if count == 0 or (count and session.settings.asynchronous):
            self._asked = session.hand_out(count) or Batch.empty(session.problem)
        else:
            self._asked = session.waiting(count)
        return session.problem.variables.for_python(self._asked.points)

    def tell(self, values: Iterable[Any], points: Any = None) -> None:
        """Give an answer for each point of the last `ask`, in order, or else for each of `points`.

        Those may be any points, in any order. After a ValueError the search is unchanged.
        """
        session = self._session
        if points is not None:
            self._tell_at(*points_and_outputs(session.problem, points, values, "tell"))
        elif self.done and not (session.settings.asynchronous and self._asked and self._asked.size):
            raise InputError("the search is done, and waits for no values")
        else:
            batch = self._asked or session.waiting()
            if session.settings.asynchronous and session.pending.out > batch.size:
                raise InputError("tell: points of several asks are pending. Say which these are, with points=")
            outputs = outputs_of(session.problem, values, batch.size, "tell")
            self._asked = None
            if batch.size:
                session.tell(batch, outputs)
        if session.out_of_time:
            session.halt(Stop.TIME)

    def _tell_at(self, points: Floats, outputs: Floats) -> None:
        """Tell the pending points among these, and add the others as new evaluations."""
        session, variables = self._session, self._session.problem.variables
        waiting = session.pending.waiting()
        # A point that the variables cannot take is never one that was asked for.
        admitted = np.flatnonzero(variables.admitted(points).all(axis=1))
        told, asked = match_told(variables, points[admitted], waiting.points)
        told = admitted[told]
        if len(asked):
            # The rows keep the points as they were told, which are those that were evaluated.
            session.tell(waiting.part(asked)._replace(points=points[told]), outputs[told])
            rest = self._asked and self._asked.without(waiting.numbers[asked])
            self._asked = rest if rest and rest.size else None
        if len(asked) < len(points):
            session.tell_unasked(np.delete(points, told, axis=0), np.delete(outputs, told, axis=0))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the rows, from which the method is brought back. Formulas and lambdas need cloudpickle."""
        import cloudpickle

        session = self._session
        made_of = cloudpickle.dumps((session.problem, session.settings, session.checkpoint()))
        return {"made_of": made_of, "asked": self._asked, "reason": session.reason, "seconds": self.result.seconds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        import pickle

        problem, settings, checkpoint = pickle.loads(state["made_of"])
        self._session, self._asked = Session(problem, settings, checkpoint, keeps_rows=True).begin(), state["asked"]
        self._session.pending.hand_out(checkpoint.waiting.size)
        self._session.started = time.monotonic() - state["seconds"]
        if state["reason"]:
            self._session.halt(state["reason"])


def _session(
    bounds: Any, method: str, maxf: int | None, keeps_rows: bool, known: Any = None, **keywords: Any
) -> Session:
    problem, others = problem_from_arguments(bounds, **keywords)
    settings = read_settings({"method": method, **({} if maxf is None else {"maxf": maxf}), **others})
    checkpoint = None if known is None else Checkpoint.of_known(known_rows(problem, known))
    return Session(problem, settings, checkpoint, keeps_rows).begin()


def _result(session: Session) -> Result:
    result = session.result()
    return result if result.x is None else replace(result, x=session.problem.variables.for_python(result.x))


def _after_each_iteration(callback: Callable[[Floats], Any]) -> Watcher:
    reported = 0

    def watch(session: Session, batch: Batch, evaluated: Evaluated) -> None:
        nonlocal reported
        best = session.progress.best.point
        if session.progress.iterations > reported and best is not None:
            reported = session.progress.iterations
            answer = callback(session.problem.variables.for_python(best))
            if isinstance(answer, bool | np.bool_) and answer:
                session.halt(Stop.INTERRUPTED)

    return watch

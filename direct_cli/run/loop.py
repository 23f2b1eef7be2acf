"""The one loop: take a batch from the session, have it evaluated, tell the session."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import NamedTuple

from direct_cli.arrays import Ints
from direct_cli.problem.objective import Evaluated
from direct_cli.run.session import Batch, Session
from direct_cli.search.stopping import Stop


class Finished(NamedTuple):
    """Some evaluations of a batch, by number, and their answers."""

    numbers: Ints
    evaluated: Evaluated


# Yields each evaluation of the batch once, as it finishes. After the deadline, a time on the monotonic clock,
# it starts no more than the first. Closing the generator abandons the rest.
Evaluator = Callable[[Batch, float], Generator[Finished, None, None]]
# Called after the session has been told. It may halt the session.
Watcher = Callable[[Session, Finished], None]


def drive(session: Session, evaluate: Evaluator, watchers: Sequence[Watcher] = ()) -> None:
    """Run until the session stops. An exception leaves it as it was, for the caller to halt."""
    while (batch := session.batch) is not None:
        with closing(evaluate(session.pending(), session.deadline)) as parts:
            for finished in parts:
                session.tell(finished.numbers, finished.evaluated.outputs)
                for watch in watchers:
                    watch(session, finished)
        if session.out_of_time:
            session.halt(Stop.TIME)
        elif session.batch is batch:  # a history with rows that were never asked for has used up the budget
            session.halt(Stop.BUDGET)

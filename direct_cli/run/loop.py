"""The one loop: hand out points while there is room, take what ends, record it, and tell the method."""

import math
from collections.abc import Callable, Sequence

from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.executors.pool import Pool
from direct_cli.run.outage import OutageDetector
from direct_cli.run.rows import Batch
from direct_cli.run.session import Session
from direct_cli.search.stopping import Stop

# Called after the session has been told. It may halt the session.
Watcher = Callable[[Session, Batch, Evaluated], None]


def drive(
    session: Session,
    pool: Pool,
    watchers: Sequence[Watcher] = (),
    record: Callable[[Batch, Evaluated], None] | None = None,
    outages: OutageDetector | None = None,
) -> None:
    """Run until the session stops and all that is under way has ended. After an exception the caller halts it."""
    outages = outages or OutageDetector(session.settings.outage)
    whole_rounds = pool.takes_rounds and session.keeps_rounds
    is_late = False
    while True:
        if not (is_late or outages.suspect_outage) and (free := pool.free):
            batch = session.hand_out(math.inf if whole_rounds else free)
            if batch is not None:
                pool.submit(batch)
        if pool.busy:
            batch, evaluated = pool.take()
            outages.see(batch, evaluated)
            try:
                if record is not None:
                    record(batch, evaluated)
            finally:  # the disk may be full, but this may be the best point
                session.tell(batch, evaluated.outputs)
            for watch in watchers:
                watch(session, batch, evaluated)
            is_late = session.out_of_time
        elif outages.suspect_outage and session.reason in (None, Stop.BUDGET) and not is_late:
            outages.try_again(session, pool)
        else:
            break
    session.halt(Stop.TIME)  # nothing else ends the loop of a session that has not stopped

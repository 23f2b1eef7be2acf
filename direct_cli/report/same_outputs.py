"""Notices a program that gives the same outputs at every point, as one does that never gets the variables."""

from collections.abc import Callable

from direct_cli.problem.objectives.base import Evaluated
from direct_cli.run.rows import KNOWN, Batch
from direct_cli.run.session import Session


class SameOutputsWatcher:
    """A watcher that speaks up once the first 2n + 1 points, which move every variable, have changed nothing."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self._note = note
        self._has_spoken = self._has_varied = False

    def __call__(self, session: Session, batch: Batch, evaluated: Evaluated) -> None:
        if not (self._has_spoken or self._has_varied) and (remark := self.remark(session)):
            self._has_spoken = True
            causes = "The objective may not be getting the variables, or another number may be read for its result"
            self._note(f"{remark[0].lower()} {causes}. `direct check` shows both")

    def remark(self, session: Session) -> list[str]:
        """A line for the summary, or none."""
        least = 2 * len(session.problem.variables.searched) + 1
        if self._has_varied or not session.problem.is_costly or least == 1 or session.progress.evaluations < least:
            return []
        rows = session.buffer.rows()
        rows = rows.part(rows.answered & ~rows.is_hint & (rows.numbers != KNOWN))
        self._has_varied = bool((rows.outputs != rows.outputs[:1]).any())
        return (
            [] if self._has_varied or rows.size < least else [f"All {rows.size:,} points have given the same outputs."]
        )

"""The options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import CompletionItem

from direct_cli.config.locate import SHIPPED, problems_in
from direct_cli.config.syntax.document import Entry
from direct_cli.errors import InputError, Place, quoted
from direct_cli.search.methods import METHODS

if TYPE_CHECKING:
    from direct_cli.run.resume.reading import Resuming

PLOT_FORMATS = (".png", ".svg", ".pdf")
_PATH = click.Path(path_type=Path)


@dataclass(frozen=True)
class Options:
    method: str | None = None
    maxf: str | None = None
    assignments: tuple[str, ...] = ()
    settings: Path | None = None
    out: Path = Path()
    as_json: bool = False
    quiet: bool = False
    no_history: bool = False
    workers: str | None = None
    resume: bool | None = None  # None for a command without the option
    force: bool = False
    same_objective: bool = False
    retry_failed: bool = False
    known: tuple[Path, ...] = ()
    asynchronous: bool = False
    plot: Path | None = None

    def __post_init__(self) -> None:
        if self.force and self.resume is False:
            raise InputError("--force goes with --resume")
        if self.retry_failed and not self.resume:
            raise InputError("--retry-failed goes with --resume")
        if self.resume and self.no_history:
            raise InputError("--resume needs the history. Leave out --no-history")
        if self.plot and self.plot.suffix.lower() not in PLOT_FORMATS:
            raise InputError(f"--plot: the name {quoted(self.plot.name)} must end in {', '.join(PLOT_FORMATS)}")

    @property
    def resuming(self) -> "Resuming":
        """Ask and tell have no --resume, and always do."""
        from direct_cli.run.resume.reading import Resuming

        return Resuming(self.resume is not False, self.force, self.same_objective)

    @property
    def overrides(self) -> list[Entry]:
        entries = []
        for assignment in self.assignments:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(f"--set: {quoted(assignment)} is not KEY=VALUE")
            entries.append(Entry(key.strip(), value.strip(), Place("--set")))
        if self.asynchronous:
            entries.append(Entry("asynchronous", "true", Place("--async")))
        flags = {"method": self.method, "maxf": self.maxf, "workers": self.workers}
        return entries + [Entry(key, value, Place(f"--{key}")) for key, value in flags.items() if value is not None]


def _complete_method(ctx: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in METHODS if name.startswith(start)]


def complete_problem(ctx: click.Context, parameter: click.Parameter, start: str) -> list[CompletionItem]:
    """Complete to the files here or, if none begins with `start`, to the shipped problems."""
    shipped = [path.name for path in problems_in(SHIPPED / "problems") if path.name.startswith(start)]
    if not shipped or any(path.name.startswith(start) for path in Path().iterdir()):
        return [CompletionItem(start, type="file")]
    return list(map(CompletionItem, shipped))


_OPTIONS = {
    "method": click.option(
        "--method", metavar="NAME", shell_complete=_complete_method, help="See `direct list methods`."
    ),
    "maxf": click.option("--maxf", metavar="N", help="The budget of evaluations."),
    "set": click.option(
        "--set",
        "assignments",
        metavar="KEY=VALUE",
        multiple=True,
        help="Any of `direct list settings`, data.NAME or variables.NAME. Repeatable.",
    ),
    "settings": click.option("--settings", type=_PATH, metavar="FILE", help="Use this in place of DIRECT.ini."),
    "out": click.option("--out", type=_PATH, default=".", metavar="DIR", help="The folder of the outputs."),
    "json": click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else."),
    "quiet": click.option("--quiet", is_flag=True, help="Print no progress and no summary."),
    "no-history": click.option("--no-history", is_flag=True, help="Write no history. The run cannot be resumed."),
    "workers": click.option("--workers", metavar="N", help="Evaluations that run at once."),
    "resume": click.option(
        "--resume", is_flag=True, default=False, help="Go on from the stored history, or extend it."
    ),
    "force": click.option(
        "--force", is_flag=True, help="Resume although the objective has changed, and check its best point."
    ),
    "same-objective": click.option(
        "--same-objective", is_flag=True, help="The stored or known values still hold, whatever has changed."
    ),
    "retry-failed": click.option("--retry-failed", is_flag=True, help="On resuming, evaluate failed points again."),
    "known": click.option(
        "--known", type=_PATH, multiple=True, metavar="FILE", help="A history or sheet of evaluated points. Repeatable."
    ),
    "async": click.option("--async", "asynchronous", is_flag=True, help="Give a free worker a new point at once."),
    "plot": click.option("--plot", type=_PATH, metavar="FILE", help="Draw a picture: PNG, SVG or PDF."),
}
ALL = tuple(_OPTIONS)
FOR_SETTINGS = ("method", "maxf", "set", "settings")


def with_options(*names: str) -> Callable[[Callable[..., int]], Callable[..., int]]:
    """Give a command these options, gathered in its argument `options`."""

    def decorate(function: Callable[..., int]) -> Callable[..., int]:
        @functools.wraps(function)
        def gather(**given: Any) -> int:
            shared = {field.name: given.pop(field.name) for field in fields(Options) if field.name in given}
            return function(options=Options(**shared), **given)

        return functools.reduce(lambda command, name: _OPTIONS[name](command), reversed(names), gather)

    return decorate

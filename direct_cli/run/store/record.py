"""STEM.run.json: the problem, the settings and the result of a run, and where its method began."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from direct_cli.errors import Fault, InputError, Place
from direct_cli.problem.description import rebuilt
from direct_cli.problem.fingerprint import Fingerprint
from direct_cli.problem.model import Problem
from direct_cli.run.result import result_from
from direct_cli.run.rows import Batch, Start
from direct_cli.run.store.files import replace_file
from direct_cli.run.store.versions import Versions
from direct_cli.settings import Settings, is_setting, read_settings
from direct_cli.version import __version__

FORMAT = 3


class DamagedRecord(InputError):
    """The file is there and can be read, but is empty, cut short, or no record at all."""


@dataclass(frozen=True)
class Record:
    problem: Mapping[str, Any]  # as `describe` gives it
    settings: Settings
    command_line: Mapping[str, str]  # the settings and data that were given there
    result: Mapping[str, Any]
    versions: Versions
    source: str | None = None  # the problem file, from the folder of the record
    start: Start = Start()  # noqa: RUF009
    waiting: Sequence[Sequence[Any]] = ()  # evaluation, iteration and point of each that was given out and not told
    retry: Sequence[int] = ()  # those of `waiting` that have a failed row, which an outage may have caused
    best_folder: int | None = None  # the evaluation whose folder is STEM.best
    began: str | None = None
    written: str | None = None
    format: int = FORMAT
    version: str = __version__
    replaced: Mapping[str, str] = field(default_factory=dict)  # the lines of the file that `variables.NAME` overrides
    asked_earlier: Sequence[int] = ()  # those of `waiting` that were given out before the objective changed

    def waiting_points(self, problem: Problem) -> Batch:
        """The points of `waiting` that today's variables can express."""
        batches = [Batch.empty(problem)]
        for number, iteration, *values in self.waiting:
            try:
                batches.append(Batch.numbered(problem.variables.read(values)[None], number, iteration))
            except InputError:  # a choice that no longer exists
                continue
        return Batch.joined(batches)


def as_waiting(batch: Batch, problem: Problem) -> list[list[Any]]:
    rows = zip(batch.numbers.tolist(), batch.iterations.tolist(), batch.points, strict=True)
    return [[number, iteration, *problem.variables.typed(point)] for number, iteration, point in rows]


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def write_record(path: Path, record: Record) -> None:
    document = {"format": record.format, "version": record.version, **vars(record)}
    document |= {"settings": asdict(record.settings), "start": record.start._asdict()}
    document |= {"versions": record.versions.as_json()}
    today = record.versions.fingerprint
    files = {file.path: file.sha256 for file in today.files.values() if file.sha256}
    document["problem"] = {**record.problem, "seen": today.seen, "objective": today.keys, "files": files}
    replace_file(path, [json.dumps(document, indent=1, allow_nan=False), "\n"], record.problem["costly"])


def read_record(path: Path) -> Record:
    place = Place(str(path))
    try:
        document = json.loads(path.read_bytes())
        if document["format"] <= FORMAT:
            return _checked(document)
        refusal = f"its format, {document['format']}, is newer than this release reads. Upgrade direct"
    except OSError as error:
        refusal = f"it cannot be read: {error.strerror}"
    except json.JSONDecodeError as error:
        raise _damaged(f"it is not JSON: {error.msg}", Place(str(path), error.lineno)) from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise _damaged(f"it is damaged, or no record of a run ({type(error).__name__}: {error})", place) from None
    raise InputError(Fault(refusal, place))


def _damaged(cause: str, place: Place) -> DamagedRecord:
    return DamagedRecord(Fault(f"{cause}. `direct run --resume` writes a new one from the history", place))


def _checked(document: Mapping[str, Any]) -> Record:
    """The record in a JSON document, with every field checked. Older formats lack those that have defaults."""
    texts = {key: str(document[key]) for key in ("source", "began", "written") if document.get(key) is not None}
    record = Record(
        document["problem"],
        read_settings({key: value for key, value in document["settings"].items() if is_setting(key)}),
        {key: str(value) for key, value in document["command_line"].items()},
        document["result"],
        _versions_in(document),
        texts.get("source"),
        Start(**{key: int(value) for key, value in document.get("start", {}).items()}),
        [[int(number), int(iteration), *values] for number, iteration, *values in document.get("waiting", ())],
        [int(number) for number in document.get("retry", ())],
        None if document.get("best_folder") is None else int(document["best_folder"]),
        texts.get("began"),
        texts.get("written"),
        int(document["format"]),
        str(document["version"]),
        {key: str(line) for key, line in document.get("replaced", {}).items()},
        [int(number) for number in document.get("asked_earlier", ())],
    )
    problem = rebuilt(record.problem)
    # This raises on numbers that no run can have.
    np.array([*record.retry, *record.asked_earlier, *(count for row in record.waiting for count in row[:2])], np.int64)
    result_from(record.result, problem)
    return record


def _versions_in(document: Mapping[str, Any]) -> Versions:
    if document["format"] >= 3:
        return Versions.from_json(document["versions"])
    return Versions.of(Fingerprint.from_description(document["problem"]))

"""All that decides an objective's values, as plain data."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from direct_cli.problem.arithmetic.parser import names_in
from direct_cli.problem.description import folder_of, portable
from direct_cli.problem.formulas import with_all_used
from direct_cli.problem.model import Problem
from direct_cli.problem.watched_files import (
    DATUM,
    WatchedFile,
    is_input_file,
    is_only_mentioned,
    may_be_written,
    modified_at,
)

_LONGEST_LIST = 20  # a longer datum is stored as its digest
_EDITED = "edited during a run"  # as a digest it matches no file, since no one content made all the rows


@dataclass(frozen=True)
class Fingerprint:
    keys: Mapping[str, str]  # those of [objective] and [outputs]. Empty for a problem with no objective
    files: Mapping[str, WatchedFile]  # by role
    data: Mapping[str, Any]
    derived: Mapping[str, str]
    seen: Sequence[str]  # the data and the derived values that the objective gets
    variables: Sequence[str]  # in order if the objective gets them by position, and otherwise sorted
    outputs: Sequence[str]
    positions: Mapping[str, Mapping[str, int]]  # of the named choices that it gets as numbers, present or past
    is_partial: bool = False  # it was not loaded, so it may have more files and see more data
    is_by_path: bool = False  # it is from format 1 or 2, where a file had no role
    folder: str = field(default="", compare=False)  # of today's problem file. It is not stored
    times: Mapping[str, int] = field(default_factory=dict, compare=False)  # of today's files. Nor are these

    def as_json(self) -> dict[str, Any]:
        files = {role: {"path": file.path, "sha256": file.sha256} for role, file in self.files.items()}
        return {key: value for key, value in vars(self).items() if key not in ("folder", "times")} | {"files": files}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Fingerprint":
        """What does not fit raises KeyError, TypeError, AttributeError or ValueError."""
        return cls(
            {key: str(text) for key, text in stored["keys"].items()},
            {role: WatchedFile(str(file["path"]), file["sha256"]) for role, file in stored["files"].items()},
            dict(stored["data"].items()),
            dict(stored["derived"].items()),
            seen=list(map(str, stored["seen"])),
            variables=list(map(str, stored["variables"])),
            outputs=list(map(str, stored["outputs"])),
            positions={name: dict(labels.items()) for name, labels in stored["positions"].items()},
            is_partial=bool(stored["is_partial"]),
            is_by_path=bool(stored["is_by_path"]),
        )

    @classmethod
    def from_description(cls, old: Mapping[str, Any]) -> "Fingerprint":
        """That of a record of format 1 or 2."""
        keys, seen, derived = old["objective"], old.get("seen", []), old.get("derived", {})
        formulas = [keys.get("formula", ""), *(text for name, text in derived.items() if name in seen)]
        if "seen" not in old:  # format 1 has no derived values, and gave a plugin all the data
            texts = " ".join(old["constraints"].values())
            seen = [name for name in old["data"] if name in names_in(formulas[0]) or name not in names_in(texts)]
        labels = {variable["name"]: variable.get("labels", ()) for variable in old["variables"]}
        return cls(
            keys,
            {path: WatchedFile(path, digest) for path, digest in old["files"].items()},
            {name: _abridged(value) for name, value in old["data"].items()},
            derived,
            seen,
            list(labels),
            old["outputs"][:_LONGEST_LIST],
            _positions(labels, keys, formulas),
            is_partial=not keys,
            is_by_path=True,
        )

    def continuing(self, old: "Fingerprint") -> "Fingerprint":
        """Today's fingerprint as it is stored in place of `old`, from which it does not differ."""
        positions = {
            name: {**old.positions.get(name, {}), **self.positions.get(name, {})}
            for name in {**old.positions, **self.positions}
        }
        if self.is_partial and old.keys and not (old.is_partial and self.keys):
            return replace(old, positions=positions)
        # A file that the objective names and that has appeared since is most likely one that it writes.
        watched = {file.path for file in old.files.values() if file.sha256}
        appeared = [role for role, file in self.files.items() if file.path not in watched and not old.digest(role)]
        doubted = dict.fromkeys(self.doubted_roles(old), _EDITED)
        return replace(self.unwatching(appeared if old.keys else ()).with_digests(doubted), positions=positions)

    def doubted_roles(self, old: "Fingerprint") -> list[str]:
        """Those of the files that are only mentioned, and that differ from what `old` has."""
        mentioned = (role for role in self.files if is_only_mentioned(role) and old.digest(role))
        return [role for role in mentioned if old.digest(role) != self.digest(role)]

    def unwatching(self, roles: Sequence[str]) -> "Fingerprint":
        """The same, with those of these files that the objective may write itself no longer watched."""
        return self.with_digests({role: None for role in roles if may_be_written(role)})

    def with_digests(self, digests: Mapping[str, str | None]) -> "Fingerprint":
        changed = {role: self.files[role]._replace(sha256=each) for role, each in digests.items() if role in self.files}
        return replace(self, files={**self.files, **changed})

    def digest(self, role: str) -> str | None:
        return self.files[role].sha256 if role in self.files else None

    def written_files(self, today: "Fingerprint") -> list[str]:
        """The roles of the watched files that may be outputs, and that have changed since the run began."""
        named = {role: file for role, file in today.files.items() if may_be_written(role) and self.digest(role)}
        return [role for role, file in named.items() if file.is_edited(today.folder)]

    def after_last_evaluation(self, today: "Fingerprint") -> tuple["Fingerprint", list[str]]:
        """The stored fingerprint, and the paths of the watched files that were edited during the run.

        A file that was taken for an output, but that no evaluation wrote, is watched from now on.
        """
        changed = [role for role, file in today.files.items() if file.is_edited(today.folder)]
        digests: dict[str, str | None] = {}
        edited = []
        for role, file in today.files.items():
            if role not in changed and not self.digest(role) and may_be_written(role):
                digests[role] = file.sha256
            elif role in changed and is_only_mentioned(role):
                digests[role] = None
            elif role in changed and self.digest(role):
                digests[role] = _EDITED
            is_touched = role in changed or modified_at(Path(today.folder, file.path)) != today.times[role]
            edited += [file.path] * bool(is_touched and self.digest(role) and not is_only_mentioned(role))
        return self.with_digests(digests), edited


@lru_cache(maxsize=1)
def fingerprint_of(problem: Problem) -> Fingerprint:
    """Paths are relative to the problem file, so that its folder can move."""
    folder, definition = folder_of(problem), problem.definition
    inputs = with_all_used(definition.inputs, problem.derived)
    paths = dict(definition.files)
    for name in sorted(inputs & problem.data.keys()):
        paths.update(_files_in(f"{DATUM} {name}", problem.data[name]))
    own = {os.path.abspath(path) for role, path in paths.items() if not is_only_mentioned(role)}
    own.add(os.path.abspath(problem.path or ""))
    paths = {role: path for role, path in paths.items() if not (is_only_mentioned(role) and str(path) in own)}
    derived = {each.name: each.text for each in problem.derived if each.name in inputs}
    names = problem.variables.names
    is_by_name = "x" not in inputs and bool(inputs & set(names))
    labels = {variable.name: variable.labels for variable in problem.variables}
    return Fingerprint(
        dict(definition.keys),
        {role: WatchedFile.at(path, folder) for role, path in paths.items()},
        {name: _abridged(portable(value, folder)) for name, value in problem.data.items()},
        derived,
        [name for name in (*problem.data, *derived) if name in inputs],
        sorted(names) if is_by_name else list(names),
        list(problem.outputs[:_LONGEST_LIST]),
        _positions(labels, definition.keys, [definition.keys.get("formula", ""), *derived.values()]),
        definition.is_partial,
        folder=folder,
        times={role: modified_at(path) for role, path in paths.items()},
    )


def _positions(
    labels: Mapping[str, Sequence[str]], keys: Mapping[str, str], formulas: Sequence[str]
) -> dict[str, dict[str, int]]:
    used, gets_all = {name for text in formulas for name in names_in(text)}, keys.keys() & {"library", "builtin"}
    return {
        name: {label: position for position, label in enumerate(own, 1)}
        for name, own in labels.items()
        if own and (gets_all or used & {name, "x"})
    }


def _files_in(role: str, datum: Any) -> Iterator[tuple[str, Path]]:
    if isinstance(datum, list):
        for position, item in enumerate(datum, 1):
            if isinstance(item, str):
                yield from _files_in(f"{role}[{position}]", item)
    elif isinstance(datum, str) and os.path.isabs(datum) and is_input_file(Path(datum)):
        yield role, Path(datum)


def _abridged(datum: Any) -> Any:
    if not isinstance(datum, list) or len(datum) <= _LONGEST_LIST:
        return datum
    return f"{len(datum):,} values with the digest {hashlib.sha256(repr(datum).encode()).hexdigest()[:24]}"

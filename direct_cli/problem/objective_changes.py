"""What differs between the fingerprints of two objectives, in phrases for the user."""

import os
from collections.abc import Iterator
from itertools import filterfalse
from pathlib import Path

from direct_cli.errors import quoted
from direct_cli.problem.description import differences
from direct_cli.problem.fingerprint import Fingerprint
from direct_cli.problem.watched_files import (
    COPY,
    DATUM,
    EMPTY,
    digest_of,
    is_only_mentioned,
    may_be_written,
)

_KEYS_OF_FILES = ("template", "copy")  # they only say where files are, and those are compared by content


def objective_changes(old: Fingerprint, today: Fingerprint) -> list[str]:
    """Why the outputs of the `old` objective may not be today's, in a phrase each."""
    files = _changes_by_path(old, today) if old.is_by_path else _file_changes(old, today)
    return [*_key_changes(old, today), *files, *_input_changes(old, today), *_order_changes(old, today)]


def possible_changes(old: Fingerprint, today: Fingerprint) -> list[str]:
    """The paths of the changed files that the objective only mentions. Those alone do not make another version."""
    return [old.files[role].path for role in today.doubted_roles(old)]


def _key_changes(old: Fingerprint, today: Fingerprint) -> Iterator[str]:
    if old.keys and today.keys:
        left_out = () if old.is_by_path or old.is_partial or today.is_partial else _KEYS_OF_FILES
        before, now = ({k: v for k, v in each.keys.items() if k not in left_out} for each in (old, today))
        spaced = {key for key, text in before.items() if _words_of(text) == _words_of(now.get(key, ""))}
        yield from differences(before, now | {key: before[key] for key in spaced}, "the objective's ")


def _words_of(text: str) -> list[str]:
    """Blanks count only between quotes."""
    return [text] if '"' in text or "'" in text else text.split()


def _file_changes(old: Fingerprint, today: Fingerprint) -> Iterator[str]:
    was_empty = {file.path for role, file in old.files.items() if is_only_mentioned(role) and file.sha256 == EMPTY}
    for role in filterfalse(is_only_mentioned, {**old.files, **today.files}):
        before, now = old.files.get(role), today.files.get(role)
        if before and now:
            if before.sha256 not in (None, now.sha256):
                other = f" to {now.path}" * (now.path != before.path)
                yield f"the objective's file {before.path} has changed{other}"
        elif before and before.sha256 and not today.is_partial:
            yield f"the objective's file {before.path} has gone, or is no longer used"
        elif now and (now.path in was_empty or not (old.is_partial or may_be_written(role))):
            yield f"the objective's file {now.path} {'is no longer empty' if now.path in was_empty else 'is new'}"


def _changes_by_path(old: Fingerprint, today: Fingerprint) -> Iterator[str]:
    for file in old.files.values():
        if digest_of(Path(today.folder, file.path)) != file.sha256:
            yield f"the objective's file {file.path} has changed"
    for role, file in today.files.items() if old.keys else ():
        if role.startswith(COPY) and not any(map(Path(file.path).is_relative_to, old.files)):
            yield f"the objective's file {file.path} is new"


def _input_changes(old: Fingerprint, today: Fingerprint) -> Iterator[str]:
    whole = [each for each in (old, today) if not each.is_partial]
    seen = {name for each in whole or (old, today) for name in each.seen}
    if len(whole) < 2:
        seen &= {*old.data, *old.derived} & {*today.data, *today.derived}
    seen = {name for name in seen if not _is_compared_as_file(name, old, today)}
    for prefix, before, now in (("data", old.data, today.data), ("derived value", old.derived, today.derived)):
        before, now = ({name: value for name, value in each.items() if name in seen} for each in (before, now))
        yield from differences(before, now, f"the {prefix} ")


def _is_compared_as_file(name: str, old: Fingerprint, today: Fingerprint) -> bool:
    """Whether a datum names a file. Its content then counts, and not where it lies or how its path is spelt."""
    role, before = f"{DATUM} {name}", old.data.get(name)
    if role not in today.files or not isinstance(before, str):
        return False
    named, now = (os.path.abspath(Path(today.folder, path)) for path in (before, today.files[role].path))
    return bool(old.digest(role)) or named == now


def _order_changes(old: Fingerprint, today: Fingerprint) -> Iterator[str]:
    """Changes to what the objective gets or gives by position. Only another run can have other variables."""
    is_same_code = bool(today.keys) and old.keys == today.keys
    is_ordered = is_same_code and not old.is_by_path
    if set(old.variables) != set(today.variables) or (is_ordered and old.variables != today.variables):
        yield f"the variables have changed from {', '.join(old.variables)} to {', '.join(today.variables)}"
    is_ordered = is_same_code and not any(key.startswith("output ") for key in today.keys)
    if is_ordered and old.outputs != today.outputs and set(old.outputs) == set(today.outputs):
        yield "the order of the outputs has changed"
    for name, positions in old.positions.items():
        now = today.positions.get(name, {})
        for label in [label for label, position in positions.items() if now.get(label, position) != position][:1]:
            yield f"the objective uses the position of {name}, and its choice {quoted(label)} has moved"

"""The versions of a run's objective. Each row belongs to one, and counts only if that is equal to today's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from direct_cli.arrays import Bools, Floats, Ints
from direct_cli.problem.fingerprint import Fingerprint
from direct_cli.problem.objective_changes import objective_changes, possible_changes
from direct_cli.problem.watched_files import is_only_mentioned

FIRST = 1
UNKNOWN = 0  # stands for the version of a row that is outdated, where nothing says which objective made it


@dataclass(frozen=True)
class Version:
    fingerprint: Fingerprint | None  # None if it is not known
    units: Mapping[str, str] = field(default_factory=dict)  # by output, the unit that a program printed after it


class Check(NamedTuple):
    """An evaluation at a stored point, whose outputs will show whether the `version` of that row still holds."""

    evaluation: int
    version: int


Pair = tuple[int, int]


@dataclass(frozen=True)
class Versions:
    """They are numbered from 1. Two are held equal if a chain of pairs links them."""

    all: tuple[Version, ...]
    today: int = FIRST
    previous: int = FIRST  # the one that the run had before today's
    checked: tuple[Pair, ...] = ()  # they gave the same outputs at a point
    declared: tuple[Pair, ...] = ()  # the user has said that they are the same
    check: Check | None = None  # one that waits for its value. Until it has that, no earlier check is trusted

    @classmethod
    def of(cls, fingerprint: Fingerprint) -> "Versions":
        return cls((Version(fingerprint),))

    def __getitem__(self, number: int) -> Version:
        return self.all[number - FIRST]

    def __len__(self) -> int:
        return len(self.all)

    def equal_to(self, number: int, trusts_checks: bool = True) -> list[int]:
        pairs, found = [set(pair) for pair in (*self.declared, *self.checked * trusts_checks)], {number}
        while linked := [pair for pair in pairs if len(pair & found) == 1]:
            found = found.union(*linked)
        return sorted(found)

    def are_hints(self, numbers: Ints) -> Bools:
        """For rows of these versions, whether they do not count today."""
        return ~np.isin(numbers, self.equal_to(self.today, trusts_checks=self.check is None))

    def matching(self, today: Fingerprint, strictly: bool = True) -> int | None:
        """The version that has today's fingerprint. Unless `strictly`, files that it only mentions may differ."""
        stored = [(number, self[number].fingerprint) for number in (self.today, *range(len(self), 0, -1))]
        alike = [(number, old) for number, old in stored if old and not objective_changes(old, today)]
        same = [number for number, old in alike if not possible_changes(old, today)]
        return same[0] if same else alike[0][0] if alike and not strictly else None

    @property
    def fingerprint(self) -> Fingerprint:
        """That of today's version, as it is stored."""
        fingerprint = self[self.today].fingerprint
        assert fingerprint is not None
        return fingerprint

    @property
    def units(self) -> dict[str, str]:
        """Those of the rows that count."""
        return {name: unit for number in self.equal_to(self.today) for name, unit in self[number].units.items()}

    def with_new(self, fingerprint: Fingerprint | None) -> "Versions":
        """With one more, which gets the last number."""
        return replace(self, all=(*self.all, Version(fingerprint)))

    def with_today(self, **fields: Any) -> "Versions":
        """With other fields in today's version."""
        at = self.today - FIRST
        return replace(self, all=(*self.all[:at], replace(self.all[at], **fields), *self.all[at + 1 :]))

    def after_first_evaluation(self, today: Fingerprint, note: Callable[[str], None]) -> "Versions":
        """The same, without the files that the objective has just shown to be its outputs."""
        written = self.fingerprint.written_files(today)
        for path in (today.files[role].path for role in written if not is_only_mentioned(role)):
            note(f"{path} changed during the first evaluation, so it is taken for an output, and is not watched")
        return self.with_today(fingerprint=self.fingerprint.unwatching(written))

    def declaring(self, number: int) -> "Versions":
        return replace(self, declared=(*self.declared, (number, self.today)))

    def after_check(self, number: int, agrees: bool) -> "Versions":
        """Today's outputs agree with those of another version at a point, or they do not.

        If not, any of the checks that linked the two may have missed the change, so none of them holds.
        """
        equal, checked = self.equal_to(self.today), self.checked
        if not agrees:
            checked = tuple(pair for pair in checked if pair[0] not in equal)
        elif number not in equal:
            checked = (*checked, (number, self.today))
        return replace(self, checked=checked, check=None)

    def without_declared(self) -> "Versions":
        equal = self.equal_to(self.today)
        return replace(self, declared=tuple(pair for pair in self.declared if pair[0] not in equal))

    def covering(self, numbers: Ints) -> tuple["Versions", Ints]:
        """The same with a version for rows whose own is not among these, and the rows' numbers in it."""
        is_unknown = (numbers < FIRST) | (numbers > len(self))
        if not is_unknown.any():
            return self, numbers
        return self.with_new(None), np.where(is_unknown, len(self) + 1, numbers)

    def joined(self, other: "Versions", same: int | None) -> tuple["Versions", Ints]:
        """These and another run's, of which `same` is today's. Also gives, by their old number, their new one."""
        joined, numbers = self, [UNKNOWN]
        for number, version in enumerate(other.all, FIRST):
            if number == same:
                numbers.append(self.today)
                joined = joined.with_today(units={**version.units, **self[self.today].units})
            elif version.fingerprint and version in joined.all:
                numbers.append(joined.all.index(version) + FIRST)
            else:
                joined = replace(joined, all=(*joined.all, version))
                numbers.append(len(joined))

        def with_theirs(ours: Sequence[Pair], theirs: Sequence[Pair]) -> tuple[Pair, ...]:
            return tuple(dict.fromkeys([*ours, *((numbers[a], numbers[b]) for a, b in theirs)]))

        checked, declared = with_theirs(self.checked, other.checked), with_theirs(self.declared, other.declared)
        return replace(joined, checked=checked, declared=declared), np.array(numbers)

    def as_json(self) -> dict[str, Any]:
        listed = [{"fingerprint": v.fingerprint and v.fingerprint.as_json(), "units": v.units} for v in self.all]
        return vars(self) | {"all": listed, "check": self.check and self.check._asdict()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Versions":
        """What does not fit raises KeyError, TypeError, AttributeError or ValueError."""
        listed = tuple(
            Version(
                None if each["fingerprint"] is None else Fingerprint.from_json(each["fingerprint"]),
                {name: str(unit) for name, unit in each["units"].items()},
            )
            for each in stored["all"]
        )

        def number(value: Any) -> int:
            if not FIRST <= int(value) <= len(listed):
                raise ValueError(f"there is no version {value}")
            return int(value)

        checked, declared = (tuple((number(a), number(b)) for a, b in stored[key]) for key in ("checked", "declared"))
        if listed[number(stored["today"]) - FIRST].fingerprint is None:
            raise ValueError("today's version has no fingerprint")
        check = stored["check"] and Check(int(stored["check"]["evaluation"]), number(stored["check"]["version"]))
        return cls(listed, number(stored["today"]), number(stored["previous"]), checked, declared, check or None)


def by_status(versions: "Ints | None", points: Floats, is_outdated: Bools, is_unmarked: Bools) -> Ints:
    """FIRST for the rows of a history that counted when it was written, and UNKNOWN for the others.

    Failed rows never have the status `outdated`, and in format 2 known ones did not. With no column of `versions`,
    such rows are old if they stand above the one that evaluated an outdated point again.
    """
    if versions is not None:
        is_outdated = np.isin(versions, versions[is_outdated])
    elif is_outdated.any():
        after, old = np.flatnonzero(is_outdated)[-1] + 1, {point.tobytes() for point in points[is_outdated]}
        change = next((row for row in range(after, len(points)) if points[row].tobytes() in old), after)
        is_outdated = is_outdated | (is_unmarked & (np.arange(len(points)) < change))
    return np.where(is_outdated, UNKNOWN, FIRST)

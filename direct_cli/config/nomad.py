"""`outputs` in the words of NOMAD's BB_OUTPUT_TYPE."""

from typing import NamedTuple

from direct_cli.config.document import Section
from direct_cli.errors import InputError
from direct_cli.settings import one_of

_CONSTRAINTS = ("pb", "cstr", "eb")
_IGNORED = ("cnt_eval", "nothing", "extra_o", "-")


class NomadOutputs(NamedTuple):
    positions: tuple[int, ...] = (0,)  # among the printed numbers: the objective, then the constraints
    printed: int = 1

    @property
    def names(self) -> tuple[str, ...]:
        return ("f", *(f"c{number}" for number in range(1, len(self.positions))))


def speaks_nomad(section: Section) -> bool:
    return (protocol := section.get("protocol")) is not None and protocol.text.lower() == "nomad"


def read_nomad_outputs(text: str) -> NomadOutputs:
    words = list(map(one_of("obj", *_CONSTRAINTS, *_IGNORED), text.replace(",", " ").split()))
    if words.count("obj") != 1:
        raise InputError(f"it must have OBJ once, not {words.count('obj')} times")
    constraints = (position for position, word in enumerate(words) if word in _CONSTRAINTS)
    return NomadOutputs((words.index("obj"), *constraints), len(words))

"""`outputs` in the words of NOMAD's BB_OUTPUT_TYPE."""

from typing import NamedTuple

from direct_cli.config.syntax.document import Section
from direct_cli.errors import InputError
from direct_cli.values import one_of

_CONSTRAINTS = ("pb", "cstr", "eb", "peb", "f", "pb-r", "eb-r")
_IGNORED = ("cnt_eval", "nothing", "extra_o", "-", "bbo_undefined", "stat_sum", "stat_avg")


class NomadOutputs(NamedTuple):
    positions: tuple[int, ...] = (0,)  # among the printed numbers: the objective, then the constraints
    printed: int = 1

    @property
    def names(self) -> tuple[str, ...]:
        return ("f", *(f"c{number}" for number in range(1, len(self.positions))))


def speaks_nomad(section: Section) -> bool:
    return (protocol := section.get("protocol")) is not None and protocol.text.lower() == "nomad"


def read_nomad_outputs(text: str) -> NomadOutputs:
    read = one_of("obj", "obj-r", *_CONSTRAINTS, *_IGNORED)
    words = [read(word).removesuffix("-r") for word in text.replace(",", " ").split()]
    if words.count("obj") != 1:
        raise InputError(f"it must have OBJ once, not {words.count('obj')} times")
    constraints = (position for position, word in enumerate(words) if word in _CONSTRAINTS)
    return NomadOutputs((words.index("obj"), *constraints), len(words))

"""The unit after a value. Units are never converted, so values in different ones must not be compared.

Any word may follow a value, and most are no units. So two texts count as different units only if they measure one
kind of quantity on different scales, or are the same but for an SI prefix.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from direct_cli.text.numbers import SI_EXPONENTS, sign, unsigned

# For each kind of quantity, its units. `|` joins the spellings of one unit, and `*` marks one that takes prefixes.
_UNITS = {
    "time": "*s|sec|second min|minute h|hr|hrs|hour d|day week yr|year",
    "length": "*m|meter|metre in|inch|inches ft|foot|feet mi|mile Å|angstrom bohr micron",
    "mass": "*g|gram *t|tonne|ton lb|lbs|pound oz",
    "volume": "*L|l|liter|litre gal|gallon",
    "force": "*N|newton lbf kip",
    "pressure": "*Pa|pascal *bar atm psi ksi *Torr",
    "energy": "*J|joule *eV *cal *Wh Ha|hartree Ry",
    "power": "*W|watt hp dBm dBW",
    "temperature": "*K|kelvin °C|degC|celsius °F|degF|fahrenheit",
    "angle": "*rad|radian °|deg|degree",
    "frequency": "*Hz|hertz rpm",
    "information": "*B|byte *b|bit",
    "data rate": "*bps",
    "voltage": "*V|volt",
    "current": "*A|amp|ampere",
    "resistance": "*Ω|Ω|ohm",
    "capacitance": "*F|farad",
    "inductance": "*H|henry",
    "amount": "*mol",
    "number": "%|percent ‰ ppm ppb thousand million billion",
}
_SPELT_PREFIXES = {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "centi": -2, "kilo": 3, "mega": 6, "giga": 9}
_FACTORS = {prefix: 10.0**power for prefix, power in (SI_EXPONENTS | _SPELT_PREFIXES | {"c": -2, "Meg": 6}).items()}
_FACTORS |= {"Ki": 2.0**10, "Mi": 2.0**20, "Gi": 2.0**30, "Ti": 2.0**40}
# Before a stem that is no known unit, the others make too many words: fold and cold, Tall and all.
_SURE_PREFIXES = ("", "n", "u", "µ", "μ", "m", "k", "M", "G", "p")

_UNIT = r"(?:[^\W\d_]|[%‰°])[\w%°]*(?:(?:[/·*.]|\^-?|-(?=\d))[\w%°]+)*"
# A word that `=` or `:` follows is the label of the next value.
_FOLLOWING = re.compile(rf"[^\S\n]*[(\[]?({_UNIT})(?![\w%°/^]|[ \t]*[=:])")
_IN_LABEL = re.compile(rf"(?:[(\[]|\bin )({_UNIT})[)\]]?[\s=:]*$")
_QUANTITY = re.compile(rf"({sign()}?{unsigned()}) ?(\D\S*)")
_OPERATOR = re.compile(r"([/·*.])")
_POWER = re.compile(r"(?:\^?-?[0-9]|[²³])$")
_LONGEST = 40  # characters


class _Meaning(NamedTuple):
    kind: str
    unit: str
    factor: float


def unit_of(content: str, start: int, stop: int) -> str:
    """The text that may be the unit of the number at `start:stop`: the word after it, or one as in `delay (ps) =`."""
    following = _FOLLOWING.match(content, stop, stop + _LONGEST)
    if following and is_unit(following[1]):
        return following[1]
    in_label = _IN_LABEL.search(content[max(start - _LONGEST, 0) : start])
    if in_label and is_unit(in_label[1]):
        return in_label[1]
    return following[1] if following else ""


def unit_in_heading(heading: str) -> str:
    """The unit of `delay (ps)`, `delay/ps` or `delay_ps`, or of a heading that is just a unit."""
    if bracketed := re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]$", heading):
        return bracketed[1]
    endings = (heading[mark.end() :].strip() for mark in re.finditer("^|[/_ ]", heading[:_LONGEST]))
    return next(filter(is_unit, endings), "")


def split_quantity(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell such as `600 ps`. In `950m` the letter may be either, so that stays whole."""
    parts = _QUANTITY.fullmatch(cell)
    return (parts[1], parts[2]) if parts and is_unit(parts[2]) and not is_prefix(parts[2]) else (cell, "")


def is_unit(text: str) -> bool:
    """Whether this is a known unit, a prefix alone, or a product or a quotient of those."""
    return bool(text) and all(_meanings(_POWER.sub("", part)) for part in _OPERATOR.split(text)[::2])


def is_prefix(text: str) -> bool:
    return text in _FACTORS


def are_parts_of_one_amount(first: str, second: str) -> bool:
    """Whether a number in the second unit may go on from one in the first, as in `2 min 30 s` and `5 ft 3 in`."""
    ours, theirs = ({(each.kind, each.unit) for each in _meanings(text)} for text in (first, second))
    is_mixed = any(kind == other and unit != another for kind, unit in ours for other, another in theirs)
    return (is_mixed and first not in ("s", "sec")) or (first, second) == ("m", "s")


@lru_cache(maxsize=1024)
def units_differ(first: str, second: str) -> bool:
    """Whether the same number would mean another amount before each of these. An empty text is no unit."""
    if first == second:
        return False
    ours, theirs = _OPERATOR.split(first), _OPERATOR.split(second)
    if not (first and second):
        return _scales_a_number(ours[0] or theirs[0])
    if len(ours) != len(theirs):
        return False
    if ours[1:2] == ["/"] and ours == theirs[::-1]:  # it/s and s/it
        return True
    return any(_simple_units_differ(*pair) for pair in zip(ours[::2], theirs[::2], strict=True))


def _scales_a_number(text: str) -> bool:
    """Whether a number means something else without this: `k`, `%` and `mV`, but not `V`."""
    return any(meaning.factor != 1 or meaning.kind == "number" for meaning in _meanings(text))


def _simple_units_differ(first: str, second: str) -> bool:
    first, second = _POWER.sub("", first), _POWER.sub("", second)
    ours, theirs = _meanings(first), _meanings(second)
    if first == second or ours & theirs:
        return False
    if ours and theirs:
        return bool({meaning.kind for meaning in ours} & {meaning.kind for meaning in theirs})
    is_capitalised = first.lower() == second.lower() and len(first) > 2  # Max and max
    return bool(_stems(first) & _stems(second)) and not is_capitalised


def _stems(text: str) -> set[str]:
    return {text.removeprefix(prefix) for prefix in _SURE_PREFIXES} - {""}


@lru_cache(maxsize=1024)
def _meanings(text: str) -> frozenset[_Meaning]:
    """All that a text can mean: `m` is a metre or a thousandth."""
    found = {_Meaning("number", "", _FACTORS[text])} if is_prefix(text) else set()
    for kind, units in _UNITS.items():
        for unit in units.split():
            prefixes = {"": 1.0} | (_FACTORS if unit[0] == "*" else {})
            for prefix, factor in prefixes.items():
                if _is_spelt(text, prefix, unit.lstrip("*").split("|")):
                    found.add(_Meaning(kind, unit, factor))
    return frozenset(found)


def _is_spelt(text: str, prefix: str, spellings: list[str]) -> bool:
    """A symbol has one spelling. A longer name may be in any case, and in the plural."""
    if not (text.lower() if prefix in _SPELT_PREFIXES else text).startswith(prefix):
        return False
    stem = text[len(prefix) :]
    as_names = (stem.lower(), stem.lower().removesuffix("s"))
    return stem in spellings or any(len(name) > 2 and name.lower() in as_names for name in spellings)

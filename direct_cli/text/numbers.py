"""The grammar of numbers, as people, spreadsheets and Fortran programs write them.

Every regular expression that matches a number is put together from the pieces at the top of this file. Each user
passes the options that it allows, so a new spelling is added here and nowhere else.
"""

import math
import re
from collections.abc import Iterable
from typing import Any

from direct_cli.errors import InputError, quoted

MINUS = "\u2212"
DASHES = "\u2013\u2010\u2011\u2012\ufe63\uff0d"  # word processors put these in place of a minus
DIGITS = "[0-9]+"
MARKS = ".,"  # either may be the decimal mark, and the other may then separate thousands
GROUP_SPACES = " '’"  # these only ever separate thousands
NOT_FINITE = "(?ai:inf(?:inity)?|nan)"
NO_VALUE = r"(?i:n[/.]?a\.?|null|none)"  # in the place of a number, in any kind of table
# Fortran drops the letter of an exponent that has three digits: 0.14-270. In 0.14-270.5, two fields touch.
BARE_EXPONENT = "[+-][0-9]{3}(?![0-9.])"
OVERFLOW = re.compile(r"\*{3,}|#{3,}")  # what Fortran prints for a number that does not fit its field
FAILED = re.compile(r"\b(?:failed|undefined|unknown|n/a|none|null|not found|diverged)\b", re.IGNORECASE)  # in its place
# What programs print where a computation has given no number: -nan(ind), NaNQ, 1.#INF00, NA, or a field of stars.
NO_NUMBER = (
    rf"[+-]?(?:(?<![^\W\d])(?:{NOT_FINITE}[QS]?(?:\(\w*\))?|{NO_VALUE})(?!\w)|1\.#[\w+-]+|∞)|\*{{2,}}|#{{3,}}|\?{{2,}}"
)
# Fields of fixed width with no blank between them: 250.00012345.670, 1.0E+002.0E+00 or 250.000********.
# A date, a version and an address have fewer digits between their points, or more points.
TOUCHING = re.compile(r"\.[0-9]{4,}\.[0-9]|^[^.]*\.[0-9]{3}\.[0-9]{1,2}$|[eEdD][+-][0-9]+\.|[0-9]\*{3}|\*{3}[-0-9.]")
SI_EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
SI_EXPONENTS |= {"k": 3, "K": 3, "M": 6, "meg": 6, "G": 9, "T": 12}


def sign(other_minuses: str = "") -> str:
    return f"[+{other_minuses}-]"


def fraction(marks: str = ".", may_be_empty: bool = False) -> str:
    return f"[{marks}][0-9]{'*' if may_be_empty else '+'}"


def exponent(letters: str = "edq") -> str:
    """Fortran writes `d` for double precision, and `q` for quadruple."""
    return f"[{letters}{letters.upper()}]{sign()}?{DIGITS}"


def grouped(separators: str, leading_zero: bool = False) -> str:
    """A whole number with separators between its thousands, such as 1,250,000."""
    return f"[{0 if leading_zero else 1}-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+"


def si_prefix(without: Iterable[str] = ()) -> str:
    """The prefix in 4.7k, or in SPICE's 2meg. Such numbers are recognised only to be refused."""
    letters = "".join(prefix for prefix in SI_EXPONENTS if prefix not in ("meg", *without))
    return f"(?:(?ai:meg)|[{letters}])"


def unsigned(exponents: str = "edq", bare_exponent: bool = False, not_finite: bool = False) -> str:
    """A number with no sign, such as 12, 1., .5 or 1.5e-3. `exponents` has the letters that may start an exponent."""
    lettered = exponent(exponents)
    with_point = f"(?:{DIGITS}{fraction(may_be_empty=True)}|{fraction()})"
    forms = [f"{with_point}(?:{lettered}{f'|{BARE_EXPONENT}' * bare_exponent})?", f"{DIGITS}(?:{lettered})?"]
    return "(?:{})".format("|".join([rf"{NOT_FINITE}(?!\w)"] * not_finite + forms))


WHOLE_NUMBER = re.compile(f"{sign()}?{DIGITS}")
_NUMBER = re.compile(f"{sign()}?{unsigned(bare_exponent=True, not_finite=True)}")
_FORTRAN_EXPONENT = re.compile("[dDqQ]|(?<=[0-9])(?=[+-])")
_DECIMAL_COMMA = re.compile(f"{sign()}?{DIGITS}{fraction(',')}(?:{exponent('ed')})?")
_PREFIXED = re.compile(rf"({sign()}?[0-9]{{1,9}}(?:\.[0-9]{{1,9}}(?=\D+$))?)({si_prefix(without='T')})([0-9]{{0,3}})")
_TO_PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS + DASHES, "-"))


def plain_minus(text: str) -> str:
    """`text` with typographic minus signs and dashes made ASCII."""
    return text if text.isascii() else text.translate(_TO_PLAIN_MINUS)


def finite_or_none(value: Any) -> Any:
    """A number, None or a list of them as strict JSON can hold it, which is without infinity and NaN."""
    if isinstance(value, list):
        return list(map(finite_or_none, value))
    return value if value is not None and math.isfinite(value) else None


def read_number(token: str) -> float | None:
    """The value of a whole token, which may be infinite or NaN; None if it is no number."""
    token = plain_minus(token.strip())
    if not _NUMBER.fullmatch(token):
        return None
    try:
        return float(token)
    except ValueError:
        plain, count = _FORTRAN_EXPONENT.subn("e", token)
        return float(plain) if count else None  # 1.-100 is as likely a difference


def parse_number(text: str) -> float:
    """Like `read_number`, but text that is no number is an InputError."""
    number = read_number(text)
    if number is not None:
        return number
    refuse_decimal_comma(text)
    if prefixed := _PREFIXED.fullmatch(plain_minus(text.strip())):
        before, prefix, after = prefixed.groups()  # 4.7k may also be written 4k7
        written = f"{before}{'.' * bool(after)}{after}e{SI_EXPONENTS[prefix.lower() if prefix[1:] else prefix]}"
        spice = ". In SPICE, M means e-3" * (prefix == "M")
        raise InputError(f"{quoted(text)} is not a number. Write {written}{spice}")
    raise InputError(f"{quoted(text)} is not a number" if text.strip() else "a number is missing")


def has_real_number(text: str) -> bool:
    """Whether any number in the text is written with a point or an exponent, as 3.0 and 2e7 are."""
    return bool(re.search(f"[0-9][.eEdD]|{fraction()}", text))


def without_brackets(text: str, pairs: Iterable[str] = ("[]",)) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in pairs else text


def split_list(text: str) -> list[str]:
    """The items of `a, b`, `a b`, `[a, b]` or `a, b,`. A likely decimal comma is an InputError."""
    text = without_brackets(text.strip(), ("[]", "()"))
    words = [word.strip(",") for word in text.split()]
    # In `1,2,3` the commas can only separate, but in `0,5, 2,5` and `0,5 2,5` they may be decimal.
    for word in words if len(words) > 1 else ():
        refuse_decimal_comma(word)
    parts = text.removesuffix(",").split(",") if text else []
    if not all(part.strip() for part in parts):
        raise InputError("the list has an empty item")
    return [item for part in parts for item in part.split()]


def parse_numbers(text: str) -> list[float]:
    return [parse_number(item) for item in split_list(text)]


def refuse_decimal_comma(text: str) -> None:
    """Raise InputError for text such as `2,5`, which may be one number or two."""
    if _DECIMAL_COMMA.fullmatch(plain_minus(word := text.strip())):
        raise InputError(
            f"{quoted(word)} looks like a number with a decimal comma."
            f" Write {word[:60].replace(',', '.')} for one number, or {word[:60].replace(',', ', ')} for two"
        )

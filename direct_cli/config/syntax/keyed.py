"""Files of `key = value` lines and `[sections]`.

configobj reads the structure. It is shown each value's line number in place of the value, because it would
cut, split or interpolate commands and formulas, and it does not say where a key stood.
"""

import re

from configobj import ConfigObj, ConfigObjError, DuplicateError

from direct_cli.config.syntax.document import Document, Entry, Section
from direct_cli.errors import Faults, Place, quoted

_CASE_SENSITIVE = ("variables", "outputs", "derived", "constraints", "data")
_HEADING = re.compile(r"\[([^\[\]]{1,200})\]")
_ENTRY = re.compile(r"([^=:\[][^=:]{0,199})[=:](.*)", re.DOTALL)
# A single quote after a letter is an apostrophe.
_QUOTE_OR_COMMENT = re.compile(r"""\\"|"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|((?:^|(?<=\s))[#;])""")


def without_comment(line: str) -> str:
    comment = next((match for match in _QUOTE_OR_COMMENT.finditer(line) if match[1]), None)
    return (line[: comment.start()] if comment else line).strip()


def parse_keyed(lines: list[str], source: str, faults: Faults) -> Document:
    written: dict[int, tuple[str, str]] = {}
    outline, section = [], ""
    for number, line in enumerate(map(without_comment, lines), 1):
        if (heading := _HEADING.fullmatch(line)) and heading[1].strip():
            written[number], section = (heading[1].strip(), ""), heading[1].strip().lower()
            outline.append((number, f"[s{section.encode().hex()}]"))
        elif entry := _ENTRY.fullmatch(line):
            key = entry[1].strip()
            written[number] = key, entry[2].strip()
            identity = key if section in _CASE_SENSITIVE else key.lower()
            outline.append((number, f"k{identity.encode().hex()} = {number}"))
        elif line:
            faults.add(f"{quoted(line)} is neither `key = value` nor `[section]`", Place(source, number))
    structure = _structure(outline, written, source, faults)
    starts = {text.strip("[]"): number for number, text in reversed(outline)}

    def entries(part: ConfigObj) -> list[Entry]:
        return [Entry(*written[int(part[key])], Place(source, int(part[key]))) for key in part.scalars]

    sections = [
        Section(written[starts[name]][0], Place(source, starts[name]), entries(structure[name]))
        for name in structure.sections
    ]
    return Document([Section("", Place(source), entries(structure)), *sections])


def _structure(
    outline: list[tuple[int, str]], written: dict[int, tuple[str, str]], source: str, faults: Faults
) -> ConfigObj:
    try:
        return ConfigObj([text for _, text in outline], list_values=False, interpolation=False)
    except ConfigObjError as error:
        for duplicate in (each for each in error.errors if isinstance(each, DuplicateError)):
            number, _ = outline[duplicate.line_number - 1]
            faults.add(f"{quoted(written[number][0])} is given twice. Remove one", Place(source, number))
        return error.config

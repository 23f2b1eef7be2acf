"""From the bytes of a file to clean lines, however an editor or a spreadsheet saved it."""

import codecs
import os
import re
from pathlib import Path

from direct_cli.errors import Fault, InputError, Place

MOST_BYTES = 10 * 1024 * 1024
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Spaces of other widths become plain ones. Invisible marks and the end-of-file sign of DOS are removed.
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f", " ") | dict.fromkeys("\u200b\u2060\ufeff\x1a")
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_lines(path: Path, notes: list[str] | None = None, any_size: bool = False) -> list[str]:
    """The lines of a text file. If its encoding has to be guessed, a note on that is added to `notes`."""
    place = Place(str(path))
    if os.path.isdir(path):
        raise InputError(Fault("this is a folder. Name a file", place))
    try:
        with open(path, "rb") as file:
            content = file.read(-1 if any_size else MOST_BYTES + 1)
    except OSError as error:
        raise InputError(Fault(f"it cannot be read: {error.strerror}", place)) from None
    if len(content) > MOST_BYTES and not any_size:
        raise InputError(Fault(f"it is larger than the limit of {MOST_BYTES >> 20} MB", place))
    return decode_lines(content, str(path), notes)


def decode_lines(content: bytes, source: str, notes: list[str] | None = None) -> list[str]:
    wide = marked_encoding(content) or guessed_encoding(content[:200])
    text = content.decode(wide, "replace") if wide else content.decode("utf-8", "surrogateescape")
    if notes is not None and (stray := _STRAY_BYTE.search(text)):
        place = Place(source, len(text[: stray.end()].splitlines()))
        notes.append(f"{place}: this is not UTF-8, and is read as Windows-1252. If that is wrong, save it as UTF-8")
    text = _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text)
    lines = re.split(r"\r\r\n|\r\n|\r|\n", text.translate(_SPACES))
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise InputError(Fault("it holds a zero byte, so this is not a text file", Place(source, number)))
    return lines


def marked_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file that starts with these bytes has their byte-order mark."""
    return next((encoding for mark, encoding in _BYTE_ORDER_MARKS if head.startswith(mark)), None)


def guessed_encoding(head: bytes) -> str | None:
    """UTF-16 with no byte-order mark, if every other byte is mostly zero."""
    zeros = {"utf-16-le": head[1::2].count(0), "utf-16-be": head[0::2].count(0)}
    fewer, more = sorted(zeros.values())
    # Padding and binary data have zeros on both sides.
    return max(zeros, key=zeros.__getitem__) if more > len(head) / 4 and fewer < more / 4 else None

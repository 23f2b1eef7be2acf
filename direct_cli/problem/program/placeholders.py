"""`{name}` in a command line or a template."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

_PLACEHOLDER = re.compile(r"\{([^{}\s]+)\}")


def named_in(texts: Iterable[str]) -> set[str]:
    return {name for text in texts for name in _PLACEHOLDER.findall(text)}


def fill(text: str, values: Mapping[str, str]) -> str:
    """Braces that name nothing stay as they are, and so do braces in a value."""
    return _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), text) if "{" in text else text


def as_text(value: Any) -> str:
    """A float reads back exactly, and an int has no point."""
    return " ".join(map(as_text, value)) if isinstance(value, list) else str(value)

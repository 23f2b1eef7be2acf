"""The unit after a value. Units are never converted, so values in different ones must not be compared."""


def units_differ(first: str, second: str) -> bool:
    """Whether the same number would mean another amount before each of these. An empty text is no unit."""
    return first != second

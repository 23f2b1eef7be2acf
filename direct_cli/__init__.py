"""Global minimisation of black-box functions with the DIRECT family of methods."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from direct_cli.errors import Infeasible
from direct_cli.version import __version__

if TYPE_CHECKING:
    from direct_cli.api import Result, Search, minimize

__all__ = ["Infeasible", "Result", "Search", "__version__", "minimize"]


def __getattr__(name: str) -> Any:
    """Import the API on first use, so that `direct --help` and shell completion need not wait for numpy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("direct_cli.api"), name)

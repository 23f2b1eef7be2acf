"""Global minimisation of black-box functions with the DIRECT family of methods."""

from direct_cli.api import Search, minimize
from direct_cli.errors import Infeasible
from direct_cli.run.result import Result
from direct_cli.version import __version__

__all__ = ["Infeasible", "Result", "Search", "__version__", "minimize"]

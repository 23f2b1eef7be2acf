"""The entry point: finds the command, and turns each kind of error into a message and an exit code."""

import gc
import sys
from importlib import import_module

import click

from direct_cli.cli.console import complain
from direct_cli.errors import InputError, RunError, did_you_mean
from direct_cli.run import signals
from direct_cli.version import __version__

# Each command has a module of its name, which is imported only when the command is used.
_COMMANDS = ("run", "suite", "check", "new", "list", "ask", "tell", "report")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            module = import_module(f"{__package__}.{cmd_name}")
            gc.freeze()  # our imports are never garbage, and searching them at exit slows a short run
            return module.command
        if not ctx.resilient_parsing:
            hint = did_you_mean(cmd_name, _COMMANDS) or f" For a problem file: direct run {cmd_name}"
            ctx.fail(f"No such command {cmd_name!r}.{hint}")
        return None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="direct %(version)s")
def direct() -> None:
    """Find the global minimum of a black-box function with the DIRECT family of methods.

    \b
    Examples:
      direct run shekel5.ini           a shipped test problem
      direct suite                     the table of the DIRECT 2.0 user guide
      direct new beam --kind command   start a problem of your own
      direct run beam.ini --workers 8 --resume
    """


def main() -> None:
    gc.set_threshold(50_000)  # the default spends a tenth of a short run looking for garbage among the imports
    signals.install()
    sys.exit(_exit_code())


def _exit_code() -> int:
    try:
        return direct.main(prog_name="direct", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (InputError, RunError) as error:
        return complain(error)
    except (click.Abort, KeyboardInterrupt):
        return complain(signals.received() or signals.Interrupted(2))
    except MemoryError:
        return complain(RunError("the memory is used up. Lower maxf, or resume on a larger machine"))

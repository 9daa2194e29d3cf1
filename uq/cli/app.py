"""The command group. Each command is the `command` of the module that has its name."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from typing import Any

import click

from uq import __version__
from uq.cli.interrupts import whole_interrupts
from uq.errors import InputError, UqWarning, suggest
from uq.study.config.setting_error import OPTIONS, SettingError

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130

_COMMANDS = (
    "assess",
    "viability",
    "fit",
    "init",
    "read",
    "risk",
    "policy",
    "mse",
    "density",
    "sensitivity",
    "compare",
    "batch",
    "backtest",
    "calibrate",
    "growth",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"There is no command {cmd_name!r}. {suggest(cmd_name, _COMMANDS)}")
        return importlib.import_module(f"uq.cli.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            if not sys.warnoptions:
                # A library's warning is not the user's to act on; `python -W` shows them.
                warnings.simplefilter("ignore")
                warnings.simplefilter("default", UqWarning)
                warnings.showwarning = _show_warning
            try:
                with whole_interrupts():
                    return super().invoke(ctx)
            except InputError as error:
                click.echo(f"Error: {self._message(ctx, error)}", err=True)
                ctx.exit(BAD_INPUT)
            except KeyboardInterrupt:
                click.echo("Interrupted. Results that were already written are whole.", err=True)
                ctx.exit(INTERRUPTED)

    def _message(self, ctx: click.Context, error: InputError) -> str:
        """A refused option is named as it was typed, not by its key in a model file."""
        if isinstance(error, SettingError) and error.source == OPTIONS and ctx.invoked_subcommand:
            for option in self.get_command(ctx, ctx.invoked_subcommand).params:
                if option.name == error.key:
                    return f"{option.opts[0]}: {error.complaint}"
        return str(error)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="harvest-uq")
def main() -> None:
    """Assess a harvested stock: fit, status, risk and advice, with their uncertainty.

    \b
    Try an example:    uq assess redfish
    Then your own:     uq assess my-stock.csv
    """
    # Our matrices are small, and BLAS's idle threads spin on the core that the checks would use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make many lasting objects, which the collector would scan again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page must not turn a σ into a traceback.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")

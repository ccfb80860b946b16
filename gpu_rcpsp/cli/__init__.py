"""The command line: one thin module per command, imported only when it runs."""

import io
import sys
import warnings
from importlib import import_module

import click

from .._version import __version__
from ..errors import BackendError, InputError
from .terminal import say

COMMANDS = "solve", "check", "sweep", "report", "export", "generate", "bench", "doctor"


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f".{cmd_name}", __name__).command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> object:
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_: say(f"Warning: {message}")
                outcome = super().invoke(ctx)
            sys.stdout.flush()
            return outcome
        except (InputError, BackendError) as cause:
            say(f"Error: {cause}")
        except MemoryError:
            say("Error: out of memory: try a smaller population or budget")
        except BrokenPipeError:
            raise
        except OSError as cause:
            say(f"Error: {cause}")
        except KeyboardInterrupt:
            say("Interrupted.")
            ctx.exit(130)
        ctx.exit(2)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gpu-rcpsp")
def main() -> None:
    """Resource-constrained project scheduling on a GPU or the CPU, with the same results."""

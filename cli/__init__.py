"""The `tariffc` command. Each command is a few lines over the public Python names."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import threading
from importlib import import_module
from typing import Any

import click

import tariffc
from tariffc.cli.messages import prepare_streams, say_diagnostics

COMMANDS = {
    "list": "listing:list_rules",
    "new": "authoring:new",
    "check": "checking:check",
    "test": "checking:test",
    "fmt": "authoring:fmt",
    "doc": "authoring:doc",
    "run": "running:run",
    "compare": "running:compare",
    "explain": "explaining:explain",
    "diff": "differing:diff",
    "sweep": "sweeping:sweep",
    "probe": "sweeping:probe",
    "compile": "compiling:compile_rules",
    "import": "importing:import_case",
    "lsp": "authoring:lsp",
    "completion": "completion:completion",
}
"""Each command's module and function, in the order of `--help`. A module is imported only when it is needed."""

FAULT, NO_SOLUTION, INTERRUPTED = 1, 3, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, _, function = COMMANDS[cmd_name].partition(":")
        command: click.Command = getattr(import_module(f"tariffc.cli.{module}"), function)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            hint = "".join(f" Did you mean '{name}'?" for name in get_close_matches(args[0], COMMANDS, n=1))
            ctx.fail(f"No such command '{args[0]}'.{hint}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except tariffc.TariffError as error:
            say_diagnostics(error.diagnostics)
            ctx.exit(NO_SOLUTION if isinstance(error, tariffc.NoSolution) else FAULT)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(INTERRUPTED)
        except MemoryError:
            click.echo("error: this needs more memory than the machine has free", err=True)
            ctx.exit(FAULT)
        except BrokenPipeError:
            raise  # Click leaves quietly.
        except OSError as error:
            place = f"`{error.filename}`: " if error.filename else ""
            click.echo(f"error: {place}{(error.strerror or str(error)).lower()}", err=True)
            ctx.exit(FAULT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="tariffc", message="tariffc %(version)s")
def cli() -> None:
    """Clear and settle electricity markets from their rules, and see what a change of rule does.

    RULES is a file, or the name of a bundled rule set. The exit status is 0 for success, 1 for a fault in rules or
    data, 2 for wrong usage and 3 for no solution.

    \b
    Examples:
      tariffc list
      tariffc run isone/real_time
      tariffc compare isone/real_time --vary tmor_penalty=200,1000 --html report.html
    """


def main() -> None:
    prepare_streams()
    # Most of a short command is importing, which makes many objects and no garbage, and nothing here needs BLAS's
    # threads. Searching for garbage seldom, and not at all on the way out, saves a fifth of the time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Unwind as for Ctrl-C, so that no draft of a result is left behind.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        cli(prog_name="tariffc")
    except SystemExit as ending:
        # A solver that has yet to notice the interrupt would abort the process as Python shuts down around it.
        if ending.code == INTERRUPTED and any(thread.name == "HiGHS" for thread in threading.enumerate()):
            os._exit(INTERRUPTED)
        raise

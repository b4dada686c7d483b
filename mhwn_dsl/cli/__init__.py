"""The `mhwn` command. Heavy modules are imported on first use, so that `--help` is instant."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import mhwn_dsl as mhwn
from mhwn_dsl.cli import diff, estimate, installation, pareto, plans, scenarios, solving, sweep
from mhwn_dsl.cli.model_options import with_model_options
from mhwn_dsl.errors import INTERRUPTED, MhwnError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command.

    Args:
        arguments: The command line after `mhwn`. By default, that of the process.

    Returns:
        The exit code. An error that is meant for users is printed, not raised.
    """
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack a letter of a node's name
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")  # the bytes that -o writes
    try:
        _app(arguments)(arguments, prog_name="mhwn")
    except SystemExit as done:
        return int(done.code or 0)
    except MhwnError as error:
        if os.environ.get("MHWN_TRACEBACK"):
            raise
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
    except MemoryError:
        print("error: out of memory. Use --method auto, fixed routing or a smaller network.", file=sys.stderr)
        return MhwnError.exit_code
    return 0


def _app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_top)
    app.command("import")(scenarios.import_files)
    app.command()(scenarios.check)
    app.command()(with_model_options(solving.solve, arguments))
    app.command()(plans.verify)
    app.command()(plans.report)
    app.command()(plans.simulate)
    app.command()(diff.diff)
    app.command()(plans.export)
    app.command()(with_model_options(solving.explain, arguments))
    app.command()(pareto.pareto)
    app.command()(sweep.sweep)
    app.command()(estimate.estimate)
    app.command()(scenarios.generate)
    app.command()(installation.models)
    app.command()(installation.solvers)
    app.command()(installation.warm_up)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mhwn {mhwn.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Optimal TDMA schedules and routes for multi-hop wireless networks.

    Try: mhwn solve multicast example:campus
    """

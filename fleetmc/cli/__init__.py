"""The command line: a thin layer over the Python API. Command `x` is `command` in module `x`."""

import contextvars
import gc
import importlib
import os
import pkgutil
import re
import shlex
import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from fleetmc.present.terminal import print_block, printable
from fleetmc.sim.errors import COMMAND_LINE, InputError, OutputError, unknown
from fleetmc.sim.version import VERSION

_MODULES = (module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_")
COMMANDS = sorted(_MODULES, key="run".__ne__)
BAD_INPUT, NOT_WRITTEN, INTERRUPTED = 2, 3, 130

_ABOUT = """Simulate a fleet of equipment that drifts, is verified and is repaired, and check the
result against the exact solution.

With no command, `run` is meant. With no arguments at all, the bundled `fleet` example runs.
`fleetmc examples` lists scenarios to start from; `fleetmc COMMAND --help` explains a command;
`fleetmc --version` gives the version."""


def _application(names: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(help=_ABOUT)(lambda: None)
    for name in names:
        command = importlib.import_module(f"fleetmc.cli.{name}").command
        app.command(name, short_help=command.__doc__.partition("\n")[0])(command)
    return app


def _with_command(arguments: list[str]) -> list[str]:
    first = arguments[0] if arguments else "run"
    if first in (*COMMANDS, "-h", "--help"):
        return arguments or ["run"]
    if first.isalpha() and not os.path.exists(first):
        from fleetmc.bundled import example_names

        if first not in (known := [*COMMANDS, *example_names()]):
            raise InputError(unknown("command, file or example", first, known))
    return ["run", *arguments]


def invoke(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit code."""
    if list(arguments) == ["--version"]:
        print_block(f"fleetmc {VERSION}")
        return 0
    try:
        arguments = _with_command(list(arguments))
        app = _application(arguments[:1] if arguments[0] in COMMANDS else COMMANDS)
        context = contextvars.copy_context()
        context.run(COMMAND_LINE.set, shlex.join(["fleetmc", *arguments]))
        code = context.run(app, arguments, prog_name="fleetmc", standalone_mode=False)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except OutputError as error:
        return _fail(str(error), NOT_WRITTEN)
    except MemoryError:
        return _fail("there is not enough memory; make the scenario smaller", BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        code = INTERRUPTED
    except Exception as error:
        # Usage errors; Typer does not export their base class.
        if not hasattr(error, "format_message"):
            raise
        problem = error.format_message().rstrip(".")
        return _fail(f"{problem}. See `fleetmc {arguments[0]} --help`.", BAD_INPUT)
    if code == INTERRUPTED:
        hint = "; repeat the command with --resume to go on" if arguments[:1] == ["run"] else ""
        print(f"\nInterrupted{hint}.", file=sys.stderr)
    return code or 0


def _fail(message: str, code: int) -> int:
    message = printable(message)
    if sys.stderr.isatty():  # a line for each way to settle a doubt; a log keeps one for the error
        message = re.sub(r"\. (If [^`]*: )`([^`]*)`", r"\n  \1\n    \2", message)
    print(f"error: {message}", file=sys.stderr)
    return code


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Importing Numba and SciPy makes many objects and little garbage.
    gc.set_threshold(100_000)
    code = invoke(sys.argv[1:])
    if code == INTERRUPTED:
        # A normal exit would wait for the kernels that are still running.
        sys.stderr.flush()
        os._exit(code)
    gc.freeze()
    sys.exit(code)

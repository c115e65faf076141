"""The `irdata` command.

Each command is a module with `add_arguments(parser)` and `execute(arguments)`, which returns the
exit status. They import the library inside `execute`, so that `--help` answers at once.
"""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import irdata

COMMANDS = ("run", "status", "catalog", "table", "report", "view", "serve", "fit")

BAD_INPUT = 2
INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="irdata",
        description=irdata.__doc__,
        epilog="Exit status: 0 done, 1 some cells or maps failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"irdata {irdata.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"irdata.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"irdata: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return arguments.execute(arguments)
    except BrokenPipeError:  # as under `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        print(f"irdata: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("irdata: interrupted", file=sys.stderr)
        return INTERRUPTED

"""The `riskfair` command."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from riskfair.cli import console
from riskfair.cli.console import Exit
from riskfair.errors import RiskfairError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    console.prepare()
    try:
        # Imported here, and a command only when it runs: --help is quick, and an early Ctrl-C is caught.
        from riskfair.cli.parser import build_parser

        parser, arguments = build_parser(), sys.argv[1:] if arguments is None else arguments
        options = parser.parse_args(arguments)
        if "settings" in options:
            from riskfair.cli.settings import completed

            options = completed(parser, arguments, options)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.note(message)
            return int(import_module(f"riskfair.cli.{options.command}").run(options))
    except SystemExit as leaving:  # argparse, after --help or a wrong option
        console.flush()
        return int(leaving.code or 0)
    except RiskfairError as failure:
        console.error(failure)
        return Exit.BAD_INPUT.value
    except MemoryError:
        console.error("out of memory")
        return Exit.NO_ALLOCATION.value
    except KeyboardInterrupt:
        console.say("Interrupted.")
        return Exit.INTERRUPTED.value

"""The `coadapt` command.

Each command is a module here with `add_arguments(parser)`, `run(args)`, which returns the JSON
object, and `show(result, console)`, which prints it for people. Only the chosen one is imported.
"""

import argparse
import contextlib
import importlib
import io
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.version import __version__

COMMANDS = {
    "list": "show the games, views, scenarios, trainers, subjects and agents",
    "inspect": "show the channels, rate, amplitude and events of recordings",
    "compare": "rank decoders, rates and ErrP detectors in a simulated study of a recording's person",
    "calibrate": "fit a simulated subject to recordings",
    "surrogate": "learn to generate epochs like those of recordings",
    "replay": "stream recorded trials to a decoder that adapts",
    "forecast": "give people's later sessions from their first, with intervals",
    "population": "fit how simulated people learn to a table of scores",
    "neuromorphic": "train and test the spiking actor-critic decoder on recordings, block by block",
    "train": "train the user, the decoder or both with RLlib",
    "retrain": "train a new policy for the decoder 'learned'",
    "evaluate": "play a user and a decoder, and measure them",
    "play": "watch a pair in a window or the terminal, or save a GIF",
    "sweep": "run a grid or a search over scenario keys",
    "report": "write one HTML page about a run or a sweep",
    "benchmark": "compare agents on the benchmark views",
    "study": "rerun a published experiment beside its claims",
    "demo": "compare nobody, the decoder, the user and both learning",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CoadaptError(f"{message[:1].upper()}{message[1:]}. See '{self.prog} --help'.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one line on stderr and exit code 2."""
    if argv is None:
        _leave_ascii()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # what a terminal cannot show is spelled out, as in Lu\xeb
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except CoadaptError as error:
        print(f"coadapt: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print(f"coadapt: {str(stop) or 'Interrupted.'}", file=sys.stderr)
        return 130


def _leave_ascii() -> None:
    """In an ASCII locale, start again in Python's UTF-8 mode, with the output still in ASCII.

    Otherwise no accented argument matches a name in a file, no such path can be stored, and libraries that open text
    in the locale's encoding fail. The mode can only be chosen at the start.
    """
    is_program = Path(sys.argv[0]).parts[-2:] == ("coadapt", "__main__.py") or Path(sys.argv[0]).name == "coadapt"
    if is_program and sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        environment = {"PYTHONIOENCODING": "ascii", **os.environ, "PYTHONUTF8": "1"}
        os.execve(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]], environment)


def _run(argv: list[str]) -> int:
    parser = _Parser(prog="coadapt", description="A simulated BCI user and a decoder that learn together.")
    parser.add_argument("--version", action="version", version=f"coadapt {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    parsers = {name: commands.add_parser(name, help=text, description=text) for name, text in COMMANDS.items()}
    if not argv:
        parser.print_help()
        return 0
    if argv[0].startswith("-"):
        parser.parse_args(argv[:1])
    if argv[0] not in COMMANDS:
        raise unknown("command", argv[0], COMMANDS)
    # A module named "list" would hide the builtin in this package.
    command = importlib.import_module(f"coadapt.cli.{'listing' if argv[0] == 'list' else argv[0]}")
    command.add_arguments(parsers[argv[0]])
    parsers[argv[0]].add_argument("--json", action="store_true", help="print one JSON object on stdout")
    args = parsers[argv[0]].parse_args(argv[1:])

    # Libraries and users' own code may print; stdout is kept for the result.
    with contextlib.redirect_stdout(sys.stderr):
        result = command.run(args)
    if args.json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        from rich.console import Console

        width = None if sys.stdout.isatty() else 160  # a file or a pipe has no edge to wrap at
        command.show(result, Console(markup=False, highlight=False, soft_wrap=True, width=width))
    return 0

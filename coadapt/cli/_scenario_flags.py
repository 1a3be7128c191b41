"""The flags of every command that simulates, and the scenario that they describe."""

import argparse
import tomllib
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt._support.plugins import load_file
from coadapt.core.agents.agent import Agent
from coadapt.core.estimators import is_estimator, name_estimators
from coadapt.experiments import Scenario


def add_flags(parser: argparse.ArgumentParser, agents: bool = True) -> None:
    parser.add_argument("--seed", type=int, help="fixes everything (default: the scenario's)")
    parser.add_argument("--subject", metavar="FILE|NAME", help="a file from 'coadapt calibrate', or a built-in subject")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key; may be repeated"
    )
    add_plugin_flag(parser)
    for role in ("user", "decoder") if agents else ():
        parser.add_argument(f"--{role}", metavar="AGENT", help="a name, a run folder, or FILE.py:NAME")


def add_plugin_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="run this file first, for the paradigms, games, agents and signal models that it defines",
    )


def add_address_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--address", metavar="HOST:PORT", help="use this Ray cluster (default: a private local Ray)")


def load_plugins(args: argparse.Namespace) -> None:
    for file in args.plugin:
        name_estimators(vars(module := load_file(file)), module.__name__)


def agent_name(text: str) -> str:
    """`text` itself, or for `FILE.py:NAME` the name of that agent or estimator once its file is loaded."""
    file, colon, name = text.rpartition(":")
    if text.endswith(".py"):
        raise CoadaptError(f"Name the agent's class or the estimator as well, as in {text}:MyDecoder.")
    if not (colon and file.endswith(".py")):
        return text
    found = getattr(module := load_file(file), name, None)
    if isinstance(found, type) and issubclass(found, Agent):
        return found.name
    if callable(found) and not is_estimator(found):  # an estimator's class, or a function that makes one
        try:
            found = found()
        except Exception as error:
            raise CoadaptError(f"{text} cannot be made without arguments ({error!r}). Name an estimator.") from error
    if not is_estimator(found):
        raise CoadaptError(f"{file} has no subclass of coadapt.agents.Agent, and no estimator, named '{name}'.")
    name_estimators({name: found}, module.__name__)
    return name


def apply_flags(scenario: Scenario, args: argparse.Namespace, *others: str) -> Scenario:
    """`scenario` with the flags applied. `others` are further flags that have a scenario key's name."""
    flags = {key: value for key in ("seed", "subject", *others) if (value := getattr(args, key)) is not None}
    flags |= {role: agent_name(text) for role in ("user", "decoder") if (text := getattr(args, role, None))}
    return scenario.updated(flags | settings(args.set))


def settings(pairs: list[str], flag: str = "--set") -> dict[str, Any]:
    """The keys and values of `--set` flags."""
    result = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not (equals and key.strip()):
            raise CoadaptError(f"{flag} {pair} is not possible: write KEY=VALUE, as in {flag} dynamics=full.")
        result[key.strip()] = value_of(text.strip())
    return result


def value_of(text: str) -> Any:
    """A TOML value, a list of them without the brackets, or else the text itself."""
    for form in (text, f"[{text}]") if "," in text else (text,):
        try:
            return tomllib.loads(f"value = {form}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return [value_of(part.strip()) for part in text.split(",")] if "," in text else text


def add_many_runs_flags(parser: argparse.ArgumentParser, default_seeds: str) -> None:
    """The flags of commands that repeat over seeds and write a folder of results."""
    parser.add_argument(
        "--seeds", type=int, metavar="N", help=f"how many, counted from --seed (default: {default_seeds})"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="training runs at a time (default: one for each core)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where results go (default: a new folder under runs/)")
    parser.add_argument("--overwrite", action="store_true", help="replace results that are in --out already")


def seeds(args: argparse.Namespace, default: int) -> range:
    count, first = default if args.seeds is None else args.seeds, args.seed or 0
    if not 1 <= count <= 1000:
        raise CoadaptError(f"--seeds {count} is not possible: give 1 to 1000.")
    if not 0 <= first < 2**30:
        raise CoadaptError(f"--seed {first} is not possible: give a whole number from 0 to {2**30 - 1}.")
    if args.jobs is not None and args.jobs < 1:
        raise CoadaptError(f"--jobs {args.jobs} is not possible: give 1 or more.")
    return range(first, first + count)

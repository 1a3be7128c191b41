"""`coadapt list`."""

import argparse
from typing import Any

from rich.console import Console

from coadapt.cli._scenario_flags import add_plugin_flag, load_plugins
from coadapt.cli._tables import table
from coadapt.core import view_game
from coadapt.core.catalog import agent_names, game_class, game_names
from coadapt.core.subject_catalog import builtin_subjects
from coadapt.experiments.bundled import scenario_files, trainer_files
from coadapt.signals import PRESETS
from coadapt.studies._running import STUDIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plugin_flag(parser)


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    games = game_names()
    return {
        "games": games,
        "views": [*view_game.views()],
        "scenarios": [*scenario_files()],
        "trainers": [*trainer_files()],
        "studies": [*STUDIES],
        "dynamics": [*PRESETS],
        "subjects": {game: builtin_subjects(game_class(game).paradigm) for game in games},
        "users": {game: agent_names(game, "user") for game in games},
        "decoders": {game: agent_names(game, "decoder") for game in games},
    }


def show(result: dict[str, Any], console: Console) -> None:
    kinds = ("subjects", "users", "decoders")
    rows = ([game, *(", ".join(result[kind][game]) for kind in kinds)] for game in result["games"])
    console.print(table(["game", *kinds], rows))
    for kind in ("views", "scenarios", "trainers", "studies", "dynamics"):
        if result[kind]:
            console.print(f"{kind}: {', '.join(result[kind])}")

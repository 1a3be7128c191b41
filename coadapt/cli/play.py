"""`coadapt play`."""

import argparse
import collections
import itertools
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt.analysis.statistics import estimate
from coadapt.cli import _mouse
from coadapt.cli._scenario_flags import add_flags, apply_flags, load_plugins
from coadapt.cli._tables import metrics_table
from coadapt.core.game import Game
from coadapt.core.registry import paradigms
from coadapt.envs.rendering import Renderer
from coadapt.experiments.run_folder import load_pair
from coadapt.experiments.sessions import SUFFIX, Replay, Session
from coadapt.experiments.watching import moments, save_gif

GIF_STEPS, MOST_GIF_STEPS = 200, 3000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SCENARIO|RUN", help="a scenario, for its fixed pair; a run, for its own; or a mouse session"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--terminal", action="store_true", help="show text here (the default without a screen)")
    where.add_argument("--gif", type=Path, metavar="FILE", help="save the play instead of showing it")
    where.add_argument("--export", type=Path, metavar="FILE", help="save smr_cursor's EEG as .fif or .edf instead")
    parser.add_argument("--episodes", type=int, help="how many to play (default: 1, or a whole mouse session)")
    parser.add_argument("--steps", type=int, help=f"stop after this many (default: {GIF_STEPS} for a GIF)")
    parser.add_argument("--fps", type=float, help="steps shown per second (default: the game's)")
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
    add_flags(parser)
    add = parser.add_argument_group("playing smr_cursor yourself, with --user mouse").add_argument
    add("--out", type=Path, metavar=f"F{SUFFIX}", help="where each trial is saved (default: a new file under runs/)")
    add(
        "--mouse-speed",
        type=float,
        metavar="PX",
        help=f"pixels a second for full intent (default: {_mouse.FULL_SPEED:g})",
    )


def run(args: argparse.Namespace) -> dict[str, Any]:
    for name in ("episodes", "steps", "fps", "mouse_speed"):
        if (value := getattr(args, name)) is not None and not 0 < value < float("inf"):
            raise CoadaptError(f"--{name.replace('_', '-')} {value} is not possible: give a number above 0.")
    if not (mouse := args.user == "mouse") and (args.out or args.mouse_speed):
        raise CoadaptError("--out and --mouse-speed belong to --user mouse. For the EEG, give --export FILE.")
    args.gif = args.gif and new_file("--gif", args.gif, ".gif", overwrite=args.overwrite)
    load_plugins(args)
    game, pauses, session = _source(args)
    export = _export(game, args) if args.export else None
    fps, limit = args.fps or game.render_fps, args.steps or (GIF_STEPS if args.gif else None)
    shown = itertools.count()
    play = (next(shown) for _ in itertools.islice(export.record(pauses) if export else pauses, limit and limit + 1))
    try:
        if mouse or export:
            collections.deque(play, maxlen=0)
        elif args.gif:
            _gif(game, play, args, fps)
        elif args.terminal or not has_screen():
            _terminal(game, play, fps)
        else:
            _window(game, play, fps)
    except KeyboardInterrupt:
        if not mouse:  # a person's session ends as it does with Esc
            raise
    if export:
        export.save()
    return {
        "game": game.name,
        "steps": max(next(shown) - 1, 0),
        "metrics": {name: estimate(value) for name, value in game.metrics().items()} if game.started else {},
        "gif": args.gif and str(args.gif),
        "export": str(export.path) if export and export.samples else None,
        "session": {"file": str(args.out), "trials": session.trials} if session else None,
    }


def _source(args: argparse.Namespace) -> tuple[Game, Iterator[None], Session | None]:
    """The game, its pauses, and the session if a person plays."""
    if args.source.endswith(SUFFIX):
        if args.set or any(getattr(args, n) is not None for n in ("seed", "subject", "user", "decoder", "episodes")):
            raise CoadaptError("A session replays as it was saved: leave out the flags that change the scenario.")
        replay = Replay(args.source)
        return replay.session.game, replay.play(), None
    if args.user == "mouse":
        session = _mouse.prepare(args)
        return session.game, _mouse.play(session, args), session
    scenario = apply_flags(load_pair(args.source), args)
    match = scenario.match()
    return match.game, moments(match, scenario.seed, args.episodes or 1), None


def _export(game: Game, args: argparse.Namespace) -> Any:
    able = {name: paradigm for name, paradigm in paradigms().items() if paradigm.export}
    if (paradigm := able.get(game.paradigm)) is None or paradigm.export is None:
        games = " and ".join(cls.name for paradigm in able.values() for cls in paradigm.games)
        raise CoadaptError(f"{game.name} makes no scalp EEG to export: only {games} does.")
    return paradigm.export(game, args.export, args.overwrite)


def has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")))


def _gif(game: Game, play: Iterator[int], args: argparse.Namespace, fps: float) -> None:
    if (args.steps or 0) > MOST_GIF_STEPS:
        raise CoadaptError(f"--steps {args.steps} is too long for a GIF: give at most {MOST_GIF_STEPS}.")
    renderer: Any = Renderer(game, "rgb_array")
    save_gif((renderer.render() for _ in play), args.gif, fps)


def _terminal(game: Game, play: Iterator[int], fps: float) -> None:
    with Live(console=Console(stderr=True, markup=False, highlight=False), auto_refresh=False) as live:
        for _ in play:
            live.update(game.describe(), refresh=True)
            if live.console.is_terminal:  # a pipe gets only the last frame, so there is nothing to wait for
                time.sleep(1 / fps)


def _window(game: Game, play: Iterator[int], fps: float) -> None:
    renderer = Renderer(game, "human")
    renderer.fps = fps
    try:
        for _ in play:
            renderer.render()
            if renderer.closed_by_viewer:
                break
    finally:
        renderer.close()


def show(result: dict[str, Any], console: Console) -> None:
    if result["metrics"]:
        console.print(metrics_table({"the last episode shown": result["metrics"]}))
    if result["session"]:
        console.print("Saved {trials} trials to {file}.".format(**result["session"]))
    if result["export"]:
        console.print(f"Saved the EEG to {result['export']}.")
    if result["gif"]:
        console.print(f"Saved {result['steps']} steps to {result['gif']}.")

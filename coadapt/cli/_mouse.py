"""`coadapt play --user mouse`."""

import argparse
import contextlib
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt.cli._scenario_flags import apply_flags
from coadapt.experiments.bundled import scenario_files
from coadapt.experiments.run_folder import load_pair
from coadapt.experiments.sessions import SUFFIX, Session, steering_of

FULL_SPEED = 600.0
"""Mouse pixels a second that mean a velocity of 1."""


def prepare(args: argparse.Namespace) -> Session:
    """The session that the flags describe. `args.out` becomes its file."""
    if args.gif or args.terminal:
        raise CoadaptError("--user mouse needs its window. Play the session's file afterwards for a GIF or text.")
    out = args.out or Path("runs", time.strftime(f"mouse-%Y%m%d-%H%M%S{SUFFIX}"))
    args.out = new_file("--out", out, SUFFIX, overwrite=args.overwrite)
    scenario = load_pair(args.source).updated({"seed": secrets.randbelow(2**30)})
    if args.source in scenario_files():
        scenario = scenario.updated(steering_of(scenario).options)
    return Session(apply_flags(scenario, argparse.Namespace(**vars(args) | {"user": None})), args.episodes)


def play(session: Session, args: argparse.Namespace) -> Iterator[None]:
    window = session.steering.window(session.game, args.fps or session.game.render_fps, args.mouse_speed or FULL_SPEED)
    with contextlib.closing(window):
        keep = session.start_file(args.out, args.overwrite)
        print(f"Saving each trial to {args.out}.")
        yield from session.play(window, keep)

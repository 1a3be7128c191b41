"""A person's session with the mouse: the file that keeps each trial, and its replay."""

import base64
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt._support.outputs import new_file
from coadapt._support.storage import check_format, write_atomically
from coadapt._support.text import read_text
from coadapt._support.version import __version__
from coadapt.core.paradigm import Hand, Steering
from coadapt.core.registry import paradigms
from coadapt.experiments.scenario import Scenario

KIND, FORMAT, SUFFIX = "mouse session", 2, ".jsonl"


def steering_of(scenario: Scenario) -> Steering:
    """How the mouse plays the scenario's game."""
    offered = [paradigm.steering for paradigm in paradigms().values() if paradigm.steering]
    for steering in offered:
        if issubclass(scenario.game_class, steering.game):
            return steering
    games = " and ".join(steering.game.name for steering in offered)
    raise CoadaptError(f"The mouse cannot play {scenario.game}: choose a scenario of {games}.")


class Session:
    """The scenario's game and decoder, with a hand in the user's place."""

    def __init__(self, scenario: Scenario, runs: int | list[dict[str, float]] | None = None) -> None:
        self.steering = steering_of(scenario)
        self.scenario = scenario.updated({"user": "natural"}).with_absolute_paths()
        self.match = self.scenario.match()
        self.game = self.match.game
        if not isinstance(runs, list):
            runs = self.steering.plan(self.match.agents["decoder"], runs or self.steering.runs, scenario.seed)
        self.runs = runs
        self.trials = 0
        """How many are finished."""

    def play(self, hand: Hand, keep: Callable[[dict[str, Any]], None]) -> Iterator[None]:
        """Pauses after each reset and step. `keep` gets a trial in the frame that ends it."""
        for trial in self.steering.play(self.match, hand, self.runs, self.scenario.seed):
            if trial is not None:
                keep(trial)
                self.trials += 1
            yield

    def start_file(self, path: Path, overwrite: bool = False) -> Callable[[dict[str, Any]], None]:
        """Write the header, and return what appends a trial and waits until it is on the disk."""
        path = new_file("--out", path, SUFFIX, overwrite=overwrite)
        header = {"kind": KIND, "format": FORMAT, "version": __version__, "runs": self.runs}
        header["scenario"] = self.scenario.model_dump(mode="json")
        header["copies"] = {key: base64.b64encode(file).decode() for key, file in self.scenario.copies().items()}
        write_atomically(path, _line(header))

        def keep(trial: dict[str, Any]) -> None:
            try:
                with path.open("ab") as file:
                    file.write(_line(trial))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise CoadaptError(f"Cannot add to {path}: {error.strerror}. Its earlier trials stand.") from error

        return keep


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def read_session(path: str | os.PathLike[str]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The header and the trials. A last line that was cut short is left out."""
    text = read_text(Path(path).expanduser(), limit=1 << 28)  # a trial takes about 10 kB
    try:
        header, *trials = map(json.loads, text.split("\n")[:-1])
        if header["kind"] != KIND:
            raise ValueError("it is of another kind")
    except (ValueError, KeyError, TypeError) as error:
        raise CoadaptError(f"{path} is damaged or is not a coadapt {KIND} file ({error}).") from error
    check_format(header.get("format"), FORMAT, path)
    return header, trials


class Replay:
    """A saved session, played again. The seed and the mouse's movements fix its EEG."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        header, trials = read_session(path)
        if not trials:
            raise CoadaptError(f"{path} holds no finished trial, so there is nothing to play.")
        try:
            self._moves = iter([(float(x), float(y)) for trial in trials for x, y in trial["mouse"]])
            self._expected = iter([(trial["outcome"], np.array(trial["cursor"], float)) for trial in trials])
            scenario, runs = header["scenario"], [dict(run) for run in header["runs"][: trials[-1]["run"] + 1]]
            copies = {
                key: base64.b64decode(text, validate=True) for key, text in dict(header.get("copies", {})).items()
            }
        except (ValueError, KeyError, TypeError) as error:
            raise CoadaptError(f"{path} is damaged ({error!r}).") from error
        with tempfile.TemporaryDirectory() as folder:
            places = {key: Path(folder, f"{number}.npz") for number, key in enumerate(copies)}
            for key, place in places.items():
                place.write_bytes(copies[key])
            stored = Scenario.parse(scenario, str(path)).updated({key: str(place) for key, place in places.items()})
            if header["format"] == 1:  # it was played in the only order that there was
                stored = stored.updated({"order": "neurosim"})
            self._path, self.session = path, Session(stored, runs)

    def ready(self, run: int, runs: int) -> bool:
        return True

    def velocity(self) -> tuple[float, float] | None:
        return next(self._moves, None)

    def play(self) -> Iterator[None]:
        yield from self.session.play(self, self._compare)
        if next(self._expected, None):
            raise self._differs()

    def _compare(self, trial: dict[str, Any]) -> None:
        outcome, cursor = next(self._expected, (None, np.zeros(0)))
        same = outcome == trial["outcome"] and cursor.shape == np.shape(trial["cursor"])
        if not (same and np.allclose(cursor, trial["cursor"], atol=0.01)):
            raise self._differs()

    def _differs(self) -> CoadaptError:
        return CoadaptError(
            f"{self._path} does not replay as it was saved: use the release, subject and decoder that made it."
        )

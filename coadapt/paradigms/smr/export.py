"""The EEG cursor's signal as a FIF or EDF+ file, with its events and the true intent."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt._support.outputs import new_file
from coadapt._support.storage import write_atomically
from coadapt.core.game import Game
from coadapt.paradigms.smr.game import SMRCursor
from coadapt.paradigms.smr.options import SFREQ
from coadapt.paradigms.smr.trials import DONE, FEEDBACK, OUTCOMES, PHASES, SIDES
from coadapt.recordings.loaded import quiet_mne

TRACKS = tuple(f"{name}_{axis}" for name in ("intent", "cursor", "target") for axis in "xy")
"""The channels beside the EEG. Each holds its value for a frame."""


class EEGExport:
    """Records the first game of a batch. What would prevent saving is refused before anything is played."""

    def __init__(self, game: Game, path: Path, overwrite: bool = False) -> None:
        if not isinstance(game, SMRCursor):
            raise CoadaptError(f"{game.name} makes no scalp EEG to export: only {SMRCursor.name} does.")
        self.game, self.path = game, new_file("--export", path, ".fif", ".edf", overwrite=overwrite)
        require("mne" if path.suffix == ".fif" else "edfio", "data")
        self.samples = 0
        self._blocks: list[Array] = []
        self._events: list[tuple[int, int, str]] = []
        self._open: tuple[int, str] | None = None

    def record(self, play: Iterable[object]) -> Iterator[None]:
        """Pass on the pauses of `play`, which come after each reset and each step."""
        game, state = self.game, None
        for _ in play:
            trials = game.trials
            if game.steps[0]:
                tracks = np.r_[game.truth[0], trials.position[0], trials.target[0]]
                held = tracks[:, None].repeat(game.eeg.shape[-1], axis=1)
                self._blocks.append(np.concatenate([game.eeg[0], held], dtype=np.float32))
                self.samples += held.shape[1]
            else:
                self._events.append((self.samples, 0, "run"))
                state = None
            trial, phase = int(trials.finished[0]), int(trials.phase[0])
            if state and trial > state[0] and not trials.pursuit:
                self._events.append((self.samples, 0, OUTCOMES[trials.outcomes[0, state[0]]]))
            if state != (state := (trial, phase)):
                self._begin(trial, phase)
            yield

    def _begin(self, trial: int, phase: int) -> None:
        trials = self.game.trials
        self._events += self._unfinished()
        if phase == DONE:
            self._open = None
        elif phase == FEEDBACK:
            self._open = self.samples, "pursuit" if trials.pursuit else SIDES[trials.order[0, trial]]
            if trial < trials.practice:
                self._events.append((self.samples, 0, "practice"))
        else:
            self._open = self.samples, PHASES[phase]

    def _unfinished(self) -> list[tuple[int, int, str]]:
        return [(self._open[0], self.samples - self._open[0], self._open[1])] if self._open else []

    def save(self) -> None:
        """Write what has been recorded, atomically. Without a single frame there is no file."""
        if not self._blocks:
            return
        data = np.concatenate(self._blocks, axis=1, dtype=float)
        events = [(at / SFREQ, length / SFREQ, name) for at, length, name in sorted(self._events + self._unfinished())]
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, f"simulated_raw{self.path.suffix}")
            (self._fif if self.path.suffix == ".fif" else self._edf)(data, events, file)
            if len(list(Path(folder).iterdir())) > 1:
                raise CoadaptError("This is more than the 2 GB that one FIF file holds: export fewer --episodes.")
            write_atomically(self.path, file.read_bytes())

    def _fif(self, data: Array, events: list[tuple[float, float, str]], file: Path) -> None:
        channels = self.game.channels
        with quiet_mne() as mne:
            info = mne.create_info([*channels, *TRACKS], SFREQ, ["eeg"] * len(channels) + ["misc"] * len(TRACKS))
            info["description"] = f"simulated by coadapt ({self.game.name})"
            places = dict(zip(channels, self.game.head.electrodes.astype(float), strict=True))
            info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
            mne.io.RawArray(data, info).set_annotations(mne.Annotations(*zip(*events, strict=True))).save(file)

    def _edf(self, data: Array, events: list[tuple[float, float, str]], file: Path) -> None:
        edfio, count = require("edfio", "data"), len(self.game.channels)
        if missing := -self.samples % SFREQ:  # EDF holds whole seconds
            data = np.pad(data, ((0, 0), (0, missing)), "edge")
            events = [*events, (self.samples / SFREQ, missing / SFREQ, "BAD_padding")]
        signals = [
            edfio.EdfSignal(1e6 * row, SFREQ, label=name, physical_dimension="uV")
            for name, row in zip(self.game.channels, data, strict=False)
        ] + [
            edfio.EdfSignal(row.clip(-1, 1), SFREQ, label=f"MISC {name}", physical_range=(-1, 1))
            for name, row in zip(TRACKS, data[count:], strict=True)
        ]
        edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*event) for event in events]).write(file)

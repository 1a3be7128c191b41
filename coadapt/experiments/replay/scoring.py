"""Replaying recordings to a decoder: its score on the test files, and a search of its settings."""

import inspect
import math
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require
from coadapt._support.settings import check_arguments, construct
from coadapt.analysis import plots
from coadapt.core.agents.agent import Agent
from coadapt.core.paradigm import Streamed
from coadapt.experiments.curves import Progress
from coadapt.experiments.replay.choice import choose
from coadapt.experiments.replay.stream import PERFECT, Stream, make_decoder, play
from coadapt.recordings.files import as_sources
from coadapt.recordings.parts import both_parts
from coadapt.recordings.skill import Score
from coadapt.signals import Detector
from coadapt.signals.errp import as_detector


class Replay(NamedTuple):
    errors: Array
    """(repeats, trials): where the decoder was wrong, in the training and then the test trials. After a
    calibration, only the test trials are there."""
    report: dict[str, Any]
    """What `coadapt replay --json` prints."""


def replay(
    train: Any,
    test: Any,
    decoder: Any = "linucb",
    *,
    events: Mapping[Any, str] | None = None,
    arrays: Mapping[str, Any] | None = None,
    window: tuple[float, float] | None = None,
    errp: Any = PERFECT,
    freeze: bool = False,
    search: Annotated[int, Field(ge=0, le=10_000)] = 0,
    repeats: Annotated[int, Field(ge=1, le=100)] = 3,
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0,
    progress: Progress = lambda done, total: None,
    calibrate: bool = False,
    band: tuple[float, float] | list[tuple[float, float]] | None = None,
    paradigm: str | None = None,
) -> Replay:
    """Stream the trials of `train` and then of `test` to a decoder that learns from the detector `errp`.

    Recordings, `events`, `arrays` and `window` are as in `calibrate`. With `freeze`, learning stops before the
    test. `search=N` first tries up to N sets of the decoder's other settings, on the training trials.

    With `calibrate`, the decoder is fitted to `train` with its labels, in `band`, and only `test` is streamed. It is
    then a calibrated decoder such as `csp_lda`, or a scikit-learn estimator, and `errp` may be "none". The decoder's
    name tells the paradigm. `paradigm` says it where several have that decoder, and implies `calibrate`. A `decoder`
    of None is the paradigm's usual one, and `test` may be None where the files hold their own test run.

    A decoder's table may hold the key `errp`, in place of that argument.
    """
    if isinstance(decoder, Mapping) and "errp" in decoder:
        if errp is not PERFECT:
            raise CoadaptError("The detector is given twice: give --errp or the setting errp, not both.")
        errp, decoder = decoder["errp"], {key: value for key, value in decoder.items() if key != "errp"}
    given = check_arguments(
        replay, {"window": window, "band": band, "search": search, "repeats": repeats, "seed": seed}, "replay"
    )
    search, repeats, seed = given["search"], given["repeats"], given["seed"]
    if calibrate or paradigm is not None:
        if search:
            raise CoadaptError("--search is for decoders that learn without labels. Leave it out with --calibrate.")
        options = {key: given[key] for key in ("window", "band", "repeats", "seed")}
        return _calibrated(train, test, decoder, errp, paradigm, events=events, arrays=arrays, freeze=freeze, **options)
    if band is not None:
        raise CoadaptError("--band is only for --calibrate: without it, the features have their own bands.")
    agent, detector = make_decoder(decoder), as_detector(errp)
    space = _search_space(agent, decoder) if search else {}
    stream = Stream.read(train, test, events, given["window"], arrays)
    tried = _search(stream.without_test(), agent, space, detector, search, seed, progress) if search else []
    if tried:
        agent = _with(agent, max(tried, key=lambda row: row["accuracy"])["settings"])
    choices = play(stream, agent, detector, seed=seed, repeats=repeats, freeze=freeze)
    errors = choices != stream.labels
    split = stream.training
    named = {"name": agent.name, **_settings(agent)}
    tested = Streamed(
        choices[:, split:], stream.labels[split:], stream.classes, split, named, stream.warnings, stream.taken
    )
    report = _report(tested, detector, freeze, seed) | {
        "features": stream.features.shape[1],
        "training": _metrics(errors[:, :split], stream.labels[:split]),
        "search": tried,
    }
    return Replay(errors, report)


def _calibrated(train: Any, test: Any, decoder: Any, errp: Any, paradigm: str | None, **options: Any) -> Replay:
    train, test = as_sources(train), as_sources([] if test is None else test)
    paradigm, replayer, agent = choose(decoder, paradigm, train, options["events"], options["arrays"])
    if not (train and replayer.finds_test):
        train, test = both_parts(train, test)
    detector = None if isinstance(errp, str) and errp == "none" else as_detector(errp)
    if isinstance(decoder, Mapping):
        options |= {key: decoder[key] for key in replayer.settings if key in decoder}
    tested = replayer.stream(train, test, agent, detector, **options)
    report = _report(tested, detector, options["freeze"], options["seed"])
    return Replay(tested.choices != tested.labels, report | {"calibrated": True, "paradigm": paradigm})


def _report(tested: Streamed, detector: Detector | None, freeze: bool, seed: int) -> dict[str, Any]:
    errors, counts = tested.choices != tested.labels, np.bincount(tested.labels, minlength=len(tested.classes))
    return {
        "decoder": tested.decoder,
        "calibrated": False,
        "errp": detector and [detector.caught, detector.passed],
        "freeze": freeze,
        "seed": seed,
        "classes": dict(zip(tested.classes, counts.tolist(), strict=True)),
        "trials": {"train": tested.training, "test": int(counts.sum())},
        **(tested.taken or {}),
        "chance": float(counts.max() / counts.sum()),
        "metrics": _metrics(errors, tested.labels) | dict(tested.metrics or {}),
        **(tested.tables or {}),
        "tables": list(tested.tables or {}),
        "notes": list(tested.notes),
        "training": {},
        "repeats": (1 - errors.mean(axis=1)).tolist(),
        "search": [],
        "warnings": list(tested.warnings),
    }


def _metrics(errors: Array, labels: Array) -> dict[str, dict[str, Any]]:
    """Repeats see the same trials, so Wilson's intervals count each trial once."""
    right, labels = 1 - errors.mean(axis=0), np.unique(labels, return_inverse=True)[1]
    counts = np.bincount(labels)
    recall, chance = np.bincount(labels, right) / counts, 1 / len(counts)
    scores = {
        "accuracy": Score(float(right.mean()), chance, len(labels)),
        "balanced_accuracy": Score(float(recall.mean()), chance, float(len(counts) ** 2 / np.sum(1 / counts))),
    }
    return {name: score.estimate for name, score in scores.items()}


def _settings(agent: Agent) -> dict[str, Any]:
    """The arguments that the agent keeps, as plain values, under their own names."""
    kept = {name: getattr(agent, name, None) for name in inspect.signature(type(agent)).parameters}
    return {name: value for name, value in kept.items() if isinstance(value, str | int | float)}


def _with(agent: Agent, changes: Mapping[str, Any]) -> Agent:
    return construct(type(agent), {**_settings(agent), **changes}, agent.name)


def _search_space(agent: Agent, asked: Any) -> dict[str, tuple[Any, ...]]:
    """The decoder's ranges, less the settings that were given."""
    fixed = asked if isinstance(asked, Mapping) else ()
    if not (space := {key: values for key, values in getattr(agent, "search_space", {}).items() if key not in fixed}):
        raise CoadaptError(f"{agent.name} has no setting left in its search_space. Leave out --search.")
    return space


def _search(
    stream: Stream, agent: Agent, space: dict[str, tuple[Any, ...]], errp: Any, most: int, seed: int, progress: Progress
) -> list[dict[str, Any]]:
    """Each set of settings that Optuna tried, with its accuracy on the second half of `stream`."""
    optuna, size = require("optuna", "data"), math.prod(map(len, space.values()))
    tried: dict[tuple[Any, ...], float] = {}

    def objective(trial: Any) -> float:
        values = tuple(trial.suggest_categorical(key, options) for key, options in space.items())
        if values not in tried:
            choices = play(stream, _with(agent, dict(zip(space, values, strict=True))), errp, seed=seed)
            tried[values] = float((choices == stream.labels)[:, stream.training // 2 :].mean())
        progress(trial.number + 1, min(most, size))
        return tried[values]

    sampler = optuna.samplers.GridSampler(space, seed=seed) if most >= size else optuna.samplers.TPESampler(seed=seed)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        study, present = optuna.create_study(direction="maximize", sampler=sampler), _settings(agent)
        if most < size:  # a short search should not end below where it began
            study.enqueue_trial({key: present[key] for key in space if present.get(key) in space[key]})
        study.optimize(objective, min(most, size))
    finally:
        optuna.logging.set_verbosity(verbosity)
    return [{"settings": dict(zip(space, key, strict=True)), "accuracy": score} for key, score in tried.items()]


def draw_errors(axes: Any, errors: Mapping[str, Array], training: int, classes: int) -> None:
    """Accumulated errors of some decoders, each (repeats, trials): the mean, and a band from least to most."""
    for index, (name, wrong) in enumerate(errors.items()):
        total, trials = wrong.cumsum(axis=1), np.arange(1, wrong.shape[1] + 1)
        axes.plot(trials, total.mean(axis=0), color=plots.colour(index), label=name.replace("$", r"\$"))
        axes.fill_between(trials, total.min(axis=0), total.max(axis=0), color=plots.colour(index), alpha=0.2, lw=0)
    axes.plot(trials, trials * (1 - 1 / classes), "--", color="grey", label="guessing")
    axes.axvspan(training, trials[-1], color="grey", alpha=0.1, lw=0, label="test files")
    plots.tidy(axes, xlabel="trial", ylabel="accumulated errors", xlim=(0, trials[-1]), ylim=(0, None))

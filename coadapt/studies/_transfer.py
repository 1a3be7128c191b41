"""Leave-one-subject-out transfer in motor imagery, for classical decoders and trained policies."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, require, unknown
from coadapt.core.agents.policy import Policy
from coadapt.experiments.evaluation import evaluate
from coadapt.experiments.trainers import trainer_config
from coadapt.paradigms.motor_imagery.baselines import BASELINES, aligned, fit_baseline, rhythm_power
from coadapt.paradigms.motor_imagery.game import LIMIT, MEMORY, MotorImagery
from coadapt.paradigms.motor_imagery.subject import LOG_POWER_RESTING, MotorImagerySubject, class_manifold
from coadapt.recordings.epochs import Trials
from coadapt.recordings.skill import Score
from coadapt.rllib import Task, Training
from coadapt.rllib.startup import ray_running

METHODS = (*BASELINES, *(f"{name}_aligned" for name in BASELINES), "lda", "policy")
EPISODES = 20
"""Behind each simulated accuracy: 6,000 trials."""


class Fold(NamedTuple):
    """Balanced accuracies on one held-out subject."""

    subject: str
    accuracy: float | None
    """On the subject's own trials, if it has any."""
    simulated: float | None
    """In the game, for `lda` and `policy`."""


def leave_one_subject_out(
    cohort: Mapping[str, Any] | Sequence[Any],
    method: str = "csp_lda",
    *,
    components: int = 6,
    steps: int = 20_000,
    seed: int = 0,
) -> list[Fold]:
    """For each subject in turn, fit `method` to all the others and test it on that one.

    `cohort` holds `Trials` or `MotorImagerySubject`s, by name or in a list. The held-out labels serve
    only to score. `csp_lda` and `riemann` use nothing else of that subject either; their `_aligned`
    forms use the mean covariance of each of its recordings. `lda` and `policy` (PPO for `steps`, on the
    others' games side by side) read log mu and beta power, and use its unlabelled mean.
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    named = dict(cohort) if isinstance(cohort, Mapping) else {f"S{i}": one for i, one in enumerate(cohort, 1)}
    if len(named) < 2:
        raise CoadaptError("Leaving one subject out needs two or more subjects.")
    if seed < 0:
        raise CoadaptError(f"seed={seed} is not possible: give a whole number, 0 or more.")
    recorded: dict[str, tuple[Array, Trials]] = {}
    if all(isinstance(one, Trials) for one in named.values()):
        ordered = _in_common_order(named)
        if method not in ("lda", "policy"):
            return list(_classical(ordered, method, components))
        for name, trials in ordered.items():
            features, titles = rhythm_power(trials)
            recorded[name], named[name] = (features, trials), _gaussian(features, titles, trials)
    elif not all(isinstance(one, MotorImagerySubject) for one in named.values()):
        raise CoadaptError("A cohort holds only Trials (from read_trials), or only motor-imagery subjects.")
    elif method not in ("lda", "policy"):
        raise CoadaptError(f"{method} needs trials, and these subjects have only features. Use 'lda' or 'policy'.")
    _check_features(named)
    if method == "lda":
        return [_test(_lda(_others(named, name)), name, named, recorded, seed) for name in named]
    training = Training.parse({"steps": steps, "learn": "decoder", "gamma": 0.0}, "transfer")  # pay is immediate
    with ray_running():
        return [_test(_ppo(_others(named, name), training, seed), name, named, recorded, seed) for name in named]


def _others(named: Mapping[str, Any], held: str) -> list[Any]:
    return [one for name, one in named.items() if name != held]


def _in_common_order(named: dict[str, Trials]) -> dict[str, Trials]:
    """Everyone's channels and classes in the first subject's order."""
    (leader, first), result = next(iter(named.items())), {}
    for name, trials in named.items():
        for what in ("channels", "classes"):
            if odd := sorted(set(getattr(first, what)) ^ set(getattr(trials, what))):
                raise CoadaptError(
                    f"{leader} and {name} have different {what}: only one has {', '.join(odd[:6])}. "
                    f"Give all subjects the same {what}."
                )
        if trials.data.shape[2] != first.data.shape[2] or not np.isclose(trials.sfreq, first.sfreq):
            raise CoadaptError(f"{leader} and {name} differ in sampling rate or window. Read all subjects alike.")
        if len(trials.classes) < 2 or min(trials.counts.values()) < 2:
            raise CoadaptError(f"{name} has the trials {trials.counts}. Give two or more each of two or more classes.")
        order = [trials.channels.index(channel) for channel in first.channels]
        labels = np.array([first.classes.index(one) for one in trials.classes])[trials.labels]
        data = trials.data if order == sorted(order) else trials.data[:, order]
        result[name] = dataclasses.replace(
            trials, data=data, labels=labels, channels=first.channels, classes=first.classes
        )
    return result


def _check_features(named: Mapping[str, MotorImagerySubject]) -> None:
    leader, first = next(iter(named.items()))
    for name, subject in named.items():
        if (subject.classes, subject.features) != (first.classes, first.features):
            raise CoadaptError(
                f"{leader} and {name} differ in their classes or features. Give subjects that share both."
            )
        if subject.features[0].startswith("CSP") and subject.source.get("files"):
            raise CoadaptError(
                f"{name}'s features are spatial filters fitted to its own labels, which mean nothing in "
                "another subject. Give the subjects' trials instead."
            )


def _classical(named: Mapping[str, Trials], method: str, components: int) -> Iterator[Fold]:
    baseline = method.removesuffix("_aligned")
    data = {name: trials.data if baseline == method else aligned(trials) for name, trials in named.items()}
    for name, trials in named.items():
        labels = np.concatenate([other.labels for other in _others(named, name)])
        decoder = fit_baseline(baseline, np.concatenate(_others(data, name)), labels, components)
        yield Fold(name, Score.of(trials.labels, decoder.predict(data[name])).accuracy, None)


def _gaussian(features: Array, titles: tuple[str, ...], trials: Trials) -> MotorImagerySubject:
    """A subject with the class means and the pooled covariance of `features`."""
    means = np.array([features[trials.labels == label].mean(axis=0) for label in range(len(trials.classes))])
    covariance = require("sklearn.covariance", "data").ledoit_wolf(features - means[trials.labels])[0]
    covariance += 1e-6 * np.eye(len(titles))  # for flat channels
    return MotorImagerySubject(
        classes=trials.classes,
        features=titles,
        patterns=means,
        covariance=covariance,
        manifold=class_manifold(means, covariance),
        resting=np.full(len(titles), LOG_POWER_RESTING),
    )


def _spread(subjects: Sequence[MotorImagerySubject]) -> Array:
    """(D,): the subjects' typical noise. Each one's own is the unit of its game."""
    return np.sqrt(np.mean([np.diag(subject.covariance) for subject in subjects], axis=0))


def _lda(subjects: Sequence[MotorImagerySubject]) -> Policy:
    """The linear discriminant of the subjects' pooled signals, as their games show them."""
    means = np.array([(one.patterns - one.patterns.mean(axis=0)) / _spread([one]) for one in subjects])
    within = np.mean([one.covariance / np.outer(_spread([one]), _spread([one])) for one in subjects], axis=0)
    common = means.mean(axis=0)
    between = (means - common).reshape(-1, len(within))
    weights = np.linalg.solve(within + between.T @ between / len(between), common.T)
    layout = MotorImagery(subject=subjects[0]).layouts["decoder"]
    padded = np.zeros((layout.size, len(common)))
    padded[layout["signal"]] = weights
    return Policy([(padded, -0.5 * np.vecdot(common, weights.T), "linear")], MotorImagery.name, "decoder")


def _ppo(subjects: Sequence[MotorImagerySubject], training: Training, seed: int) -> Policy:
    task = Task(MotorImagery, fixed={"user": "natural"}, training=training, seed=seed, cohort=tuple(subjects))
    config, steps = trainer_config({"name": "joint_ppo"}, task), 0
    from coadapt.rllib.session import session

    with session(config, task) as learning:
        while steps < training.steps:
            steps += learning.iterate()[0]
        return learning.policies()["decoder"]


def _test(
    policy: Policy,
    name: str,
    subjects: Mapping[str, MotorImagerySubject],
    recorded: Mapping[str, tuple[Array, Trials]],
    seed: int,
) -> Fold:
    subject, unit = subjects[name], _spread(_others(subjects, name))
    layout = MotorImagery(subject=subject).layouts["decoder"]
    # The game divides by the subject's own within-class noise, which takes its labels to know. Undo that.
    rescale = np.ones(layout.size, np.float32)
    rescale[layout["signal"]] = rescale[layout["running_mean"]] = _spread([subject]) / unit

    def decoder(obs: Array) -> Array:
        return np.asarray(policy.outputs(obs * rescale).argmax(axis=1))

    simulated = evaluate(MotorImagery, decoder=decoder, episodes=EPISODES, seed=seed, subject=subject)["accuracy"]
    if name not in recorded:
        return Fold(name, None, simulated["mean"])
    from scipy.signal import lfilter

    features, trials = recorded[name]
    predicted = np.empty_like(trials.labels)
    for origin in np.unique(trials.origins):  # each recording is an episode
        signal = (features[trials.origins == origin] / unit).clip(-LIMIT, LIMIT)
        parts = {
            "signal": signal,
            "running_mean": lfilter([MEMORY], [1, MEMORY - 1], signal, axis=0),
            "progress": np.arange(len(signal)) / len(signal),
        }
        predicted[trials.origins == origin] = policy.outputs(layout.pack(parts)).argmax(axis=1)
    return Fold(name, Score.of(trials.labels, predicted).accuracy, simulated["mean"])

"""Fitting the EEG cursor's four sigmoids to alpha power at C3 and C4 (Shin, Suma and He 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.paradigms.smr.features import LAPLACIANS
from coadapt.paradigms.smr.options import SFREQ
from coadapt.paradigms.smr.scalp import Scalp
from coadapt.paradigms.smr.subject import SMRSubject, encode
from coadapt.paradigms.smr.trials import DIRECTIONS, SIDES
from coadapt.recordings import fitting
from coadapt.recordings.epochs import Span, Trials
from coadapt.recordings.loaded import quiet_mne, some
from coadapt.recordings.skill import Score
from coadapt.signals.discriminant import Discriminant
from coadapt.signals.head import load_head

BAND = (8.0, 12.0)
WINDOW = (0.5, 2.5)
AXES = ("left against right", "up against down")
MARGIN = 1.0
"""Seconds dropped from both ends of a simulated stream, where its filter has not settled."""
_SIDE = {name: side for side, name in enumerate(SIDES)} | {"fists": 2, "both": 2, "rest": 3}
_STEEPEST = 50.0


@dataclass(frozen=True)
class SMRFit(fitting.Fit):
    """`features` are (N, 2) log powers at C3 and C4, and `labels` index `SIDES`."""

    subject: SMRSubject
    taught: dict[int, tuple[Array, Array]]
    """For each recorded axis, simulated features and labels on which to fit a decoder."""


def laplacians(channels: Sequence[str]) -> Array:
    """(2, C): C3 and C4, each less the mean of those of its neighbours that are there."""
    weights = np.zeros((2, len(channels)))
    for row, (centre, around) in zip(weights, LAPLACIANS.items(), strict=True):
        near = [channels.index(name) for name in around if name in channels]
        row[channels.index(centre)], row[near] = 1, -1 / max(len(near), 1)
    return weights


def stream_epochs(streams: Array, band: Span, window: Span) -> Array:
    """(N, ..., T) simulated streams, filtered like recordings and cut into (N, epochs, ..., samples)."""
    length, margin = round((window[1] - window[0]) * SFREQ), round(MARGIN * SFREQ)
    with quiet_mne() as mne:
        flat = mne.filter.filter_data(streams.reshape(-1, streams.shape[-1]).astype(float), SFREQ, *band)
    kept = flat[:, margin : margin + (flat.shape[1] - 2 * margin) // length * length]
    return np.moveaxis(kept.reshape(*streams.shape[:-1], -1, length), -2, 1)


def decide(features: Array, labels: Array, unseen: Array) -> Array:
    """Linear discriminant analysis of the labels 0 and 1, taken as equally likely."""
    return Discriminant(features, labels, shrinkage=1e-9).predict(unseen)


def fit_sigmoid(amplitudes: Array) -> tuple[float, float]:
    """Least squares through the amplitudes at velocities -1, 0 and 1: (a, b) of 1 / (1 + exp(a v - b)).

    The largest amplitude is 1, which no sigmoid reaches, so both are bounded.
    """
    from scipy.optimize import least_squares
    from scipy.special import expit

    velocity = np.array([-1.0, 0, 1])
    a, b = least_squares(lambda p: expit(p[1] - p[0] * velocity) - amplitudes, [0, 1], bounds=([-10, -4], [10, 4])).x
    return float(a), float(b)


def levels(features: Array, sides: Array, axis: int) -> Array:
    """(3, 2) amplitudes at velocities -1, 0 and 1, over their largest. The other axis's trials stand for 0."""
    still = sides // 2 != axis
    ends = [features[sides == side].mean(axis=0) for side in (2 * axis + 1, 2 * axis)]
    logs = np.array([ends[0], features[still].mean(axis=0) if still.any() else np.mean(ends, axis=0), ends[1]])
    return np.exp((logs - logs.max(axis=0)) / 2)


def _sigmoids(features: Array, sides: Array) -> Array:
    """(2, 4): a and b of each source."""
    result = np.zeros((2, 2, 2))
    for axis in np.unique(sides // 2):
        for site, amplitudes in enumerate(levels(features, sides, axis).T):
            result[:, site, axis] = fit_sigmoid(amplitudes)
    return result.reshape(2, 4)


def _subject(sigmoids: Array, scales: Array) -> SMRSubject:
    """Each axis's slopes times its scale, at the same resting amplitudes. A slope of 0 stays at one half."""
    slopes = sigmoids[0] * np.tile(scales, 2)
    return SMRSubject(slopes=slopes, offsets=np.divide(sigmoids[1], slopes, out=np.zeros(4), where=slopes != 0))


class _Bench:
    """A fixed sample of the game's EEG, kept as products of its sources so that any amplitudes can be tried on it."""

    def __init__(self, band: Span, window: Span, streams: int = 50, each: int = 20) -> None:
        head, silent = load_head(), np.zeros((streams, 4))
        scalp, weights, parts = Scalp(head), laplacians(head.channels).astype(np.float32), []
        scalp.start(silent, np.random.default_rng(0))
        for _ in range(int(each * (window[1] - window[0]) + 2 * MARGIN) + 1):
            background = weights @ scalp.emit(silent, SFREQ)
            parts.append(np.stack([*(weights @ scalp.change(silent + one) for one in np.eye(4)), background], axis=2))
        epochs = stream_epochs(np.concatenate(parts, axis=-1), band, window)
        self._products = (epochs @ epochs.swapaxes(-1, -2)).reshape(-1, 2, 5, 5) / epochs.shape[-1]

    def trials(self, subject: SMRSubject, axis: int) -> tuple[Array, Array]:
        amplitudes = subject.snr * encode(DIRECTIONS[2 * axis : 2 * axis + 2], subject.slopes, subject.offsets)
        features = np.concatenate([np.log(self._products @ mix @ mix) for mix in np.c_[amplitudes, [1, 1]]])
        return features, np.repeat([0, 1], len(self._products))

    def accuracy(self, subject: SMRSubject, axis: int) -> float:
        features, labels = self.trials(subject, axis)
        return float(np.mean(decide(features, labels, features) == labels))


def _sides(trials: Trials) -> Array:
    if odd := [name for name in trials.classes if name.lower() not in _SIDE]:
        raise CoadaptError(
            f"The classes {some(odd)} name no direction. With --events, call them left, right, up (or fists) "
            "and down (or rest), as in --events T1=left,T2=right."
        )
    sides: Array = np.array([_SIDE[name.lower()] for name in trials.classes])[trials.labels]
    for side in np.unique(sides):
        if side ^ 1 not in sides:
            raise CoadaptError(f"There are trials of {SIDES[side]} and none of {SIDES[side ^ 1]}: give both or none.")
    return sides


def _log_power(trials: Trials, warnings: list[str]) -> Array:
    if trials.band[0] >= 12 or not 5 < trials.band[1] <= 60:
        raise CoadaptError("The simulated mu rhythm spans 5 to 12 Hz: give a --band that overlaps it and ends by 60.")
    channels = trials.channels
    if not set(LAPLACIANS) <= set(channels):
        if len(channels) != 2:
            raise CoadaptError(
                "The recording lacks C3 or C4. Name its electrodes with --channel-names, or choose the two over "
                "the left and the right hand area, in this order, with --channels."
            )
        warnings.append(f"{channels[0]} is taken for C3 and {channels[1]} for C4.")
        channels = tuple(LAPLACIANS)
    if absent := sorted({name for around in LAPLACIANS.values() for name in around} - set(channels)):
        warnings.append(f"The Laplacians lack {', '.join(absent)}, so they are less local than the game's.")
    power = (laplacians(channels) @ trials.data).var(axis=-1)
    if power.min() <= 1e-12 * power.mean():
        raise CoadaptError("C3 or C4 is flat in some trials. Mark those spans as bad, or choose other --channels.")
    return np.log(power)


def fit_smr(trials: Trials) -> SMRFit:
    """A subject whose opposite directions are as separable as cross-validation finds the recorded ones to be."""
    from scipy.optimize import brentq

    fitting.check_counts(trials)
    warnings, sides = list(trials.warnings), _sides(trials)
    features, scores, schemes = _log_power(trials, warnings), {}, []
    for axis in np.unique(sides // 2).tolist():
        chosen = sides // 2 == axis
        x, y = features[chosen], sides[chosen] % 2
        scheme, folds = fitting.splits(y, trials.origins[chosen], np.zeros_like(y))
        predicted = np.empty_like(y)
        for train, held in folds:
            predicted[held] = decide(x[train], y[train], x[held])
        scores[axis] = Score.of(y, predicted)
        schemes.append(scheme)

    sigmoids, bench = _sigmoids(features, sides), _Bench(trials.band, trials.window)
    uncorrected = np.mean([bench.accuracy(_subject(sigmoids, np.ones(2)), axis) for axis in scores])
    scales = np.array([float(axis in scores and scores[axis].skill > 0.5) for axis in (0, 1)])

    def surplus(scale: float, axis: int) -> float:
        return (
            bench.accuracy(_subject(sigmoids, np.where(np.arange(2) == axis, scale, scales)), axis) - scores[axis].skill
        )

    for axis, name in enumerate(AXES):
        if axis not in scores:
            warnings.append(f"There are no trials of {name}, so the subject cannot steer on that axis untrained.")
        elif not scales[axis]:
            warnings.append(f"The trials of {name} are at chance, so that axis's sigmoids are flat.")
        elif (short := surplus(most := _STEEPEST / max(np.abs(sigmoids[0, axis::2]).max(), 1e-3), axis)) <= 0:
            scales[axis] = most
            warnings.append(f"No slopes separate {name} as well as recorded: the subject is {-short:.2f} short.")
        else:
            scales[axis] = brentq(surplus, 1e-6, most, args=(axis,), xtol=1e-4) if surplus(1e-6, axis) < 0 else 0
    subject = _subject(sigmoids, scales)
    for axis, name in enumerate(AXES):
        ends = np.square(subject.amplitudes(DIRECTIONS[2 * axis : 2 * axis + 2])).reshape(2, 2, 2).sum(axis=2)
        if (ends[0] - ends[1]) @ [-1, -1 if axis else 1] < 0:
            warnings.append(f"The pattern of {name} is the reverse of what the burg decoder expects. Check --events.")

    both = _mean_score(list(scores.values()))
    source = fitting.provenance(
        trials, "log power at C3 and C4 + LDA on each axis", "; ".join(dict.fromkeys(schemes)), 1
    )
    source["method"] |= {
        "separation_scale": scales.tolist(),
        "axes": {AXES[axis]: s.estimate for axis, s in scores.items()},
    }
    source["recorded"] = {"accuracy": both.estimate}
    taught = {}
    for axis in scores:  # both classes lie on the same noise, so each is taken from its own half of it
        x, y = bench.trials(subject, axis)
        middle = slice(len(y) // 4, 3 * len(y) // 4)
        taught[axis] = x[middle], y[middle]
    return SMRFit(subject.replace(source=source), 0.5, float(uncorrected), tuple(warnings), features, sides, taught)


def _mean_score(scores: Sequence[Score]) -> Score:
    """The mean of independent two-class scores."""
    trials = len(scores) ** 2 / sum(1 / score.trials for score in scores)
    return Score(float(np.mean([score.accuracy for score in scores])), 0.5, trials)

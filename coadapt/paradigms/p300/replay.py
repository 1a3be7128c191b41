"""A recorded speller's test letters, read flash by flash by a decoder that was calibrated on the training run."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.analysis.statistics import estimate
from coadapt.core.paradigm import Streamed
from coadapt.paradigms.p300.adaptive import Refitting
from coadapt.paradigms.p300.decoders import DynamicStopping, FixedRepetitions
from coadapt.paradigms.p300.fit import USUAL_PACE, WINDOW
from coadapt.paradigms.p300.flashes import FlashReader, GaussianModel, ResponseModel
from coadapt.paradigms.p300.letters import KEYS, Letter, drawn_right, find_letters, share_right, with_text
from coadapt.paradigms.p300.matrix import GROUPS, MEMBERS, SIZE, bits_per_symbol
from coadapt.paradigms.p300.options import SpellerOptions
from coadapt.recordings import evoked, fitting
from coadapt.recordings.epochs import Span
from coadapt.recordings.files import open_recording
from coadapt.recordings.flash_marks import no_flashes, with_flashes
from coadapt.recordings.flashes import Flashes, cut_flashes, open_parts
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.parts import taken
from coadapt.recordings.skill import Area, Score
from coadapt.signals import Detector

FEWEST_TARGETS = 10


class Spelled(NamedTuple):
    typed: Array
    """(passes, letters)."""
    flashes: Array
    """(passes, letters): how many each took."""
    evidence: Array
    """(passes, trials): the log likelihood ratio of every flash of the letters, before anything is learned from it."""


class Pace(NamedTuple):
    flash: float
    pause: float

    def per_minute(self, flashes: float) -> float:
        return 60 / (flashes * self.flash + self.pause)


def is_speller(train: list[Any], events: Mapping[Any, str] | None, arrays: Mapping[str, Any] | None) -> bool:
    try:
        recording = open_recording(train[0], 1, ArrayFormat.parse(arrays or {}, "recordings"))
        return with_flashes(recording, events) is not None
    except CoadaptError:  # whichever paradigm reads it will say so
        return False


def replay_speller(
    train: list[Any],
    test: list[Any],
    decoder: Any,
    detector: Detector | None,
    *,
    events: Mapping[Any, str] | None,
    arrays: Mapping[str, Any] | None,
    band: Any,
    window: tuple[float, float] | None,
    freeze: bool,
    repeats: int,
    seed: int,
    text: object = None,
) -> Streamed:
    refit = "none" if freeze else getattr(decoder, "refit", "none")
    _check(decoder, refit, detector)
    flashes, targets, files = _read(train, test, events, arrays, band, window, text)
    trials, spelling = flashes.trials, find_letters(flashes, targets)
    labels, training = targets[flashes.kept].astype(np.int64), trials.origins < files
    letters = [letter for letter in spelling.letters if letter.origin >= files]
    if not letters or labels[training].sum() < FEWEST_TARGETS:
        raise CoadaptError(
            f"The training run has {labels[training].sum()} target flashes and the test run {len(letters)} letters. "
            f"Give recordings with {FEWEST_TARGETS} or more of the former, and one or more of the latter."
        )
    if (fewest := min(letter.repetitions for letter in letters)) < getattr(decoder, "repetitions", 0):
        raise CoadaptError(f"A test letter has only {fewest} repetitions. Give --set repetitions={fewest}, or fewer.")

    passes = repeats if refit == "errp" else 1  # or all are alike
    samples = 1e6 * trials.data[..., :: evoked.feature_step(trials.sfreq)]
    features, model = _calibrate(decoder, samples, labels, training, passes)
    reader = FlashReader(model, refit, getattr(decoder, "confidence", 1.0))  # type: ignore[arg-type]
    spelled = spell(decoder, reader, features, letters, passes, detector, np.random.default_rng([seed, 0]))

    meant = np.array([letter.symbol for letter in letters])
    usual = SpellerOptions.model_fields["pause_seconds"].default
    pace = Pace(flashes.pace or USUAL_PACE, usual if spelling.pause is None else spelling.pause)
    rows = np.concatenate([letter.rows[letter.rows >= 0] for letter in letters])
    areas = [Area.of(labels[rows], evidence[rows], [rows >= 0]) for evidence in spelled.evidence]
    area = Area(float(np.mean([one.auc for one in areas])), areas[0].positives, areas[0].negatives)
    spent = estimate(spelled.flashes.mean(axis=0))
    metrics = {
        "auc": {"mean": area.auc, "ci95": list(area.interval)},
        **_rates(float(np.mean(spelled.typed == meant)), len(letters), float(spelled.flashes.mean()), pace),
        "flashes_per_symbol": spent | {"ci95": [end and max(end, 1.0) for end in spent["ci95"]]},
    }
    notes = [
        "Meant {}, and spelled {}.".format(*("".join(KEYS[s] for s in text) for text in (meant, spelled.typed[0]))),
        f"Rates count {pace.flash:.3g} s a flash{_assumed(flashes.pace)} and {pace.pause:.3g} s between letters"
        f"{_assumed(spelling.pause)}.",
    ]
    return Streamed(
        spelled.typed,
        meant,
        tuple(KEYS),
        len(spelling.letters) - len(letters),
        _settings(decoder),
        (*trials.warnings, *spelling.warnings),
        taken(trials) | {"flash_seconds": pace.flash, "pause_seconds": pace.pause},
        metrics,
        {"by_repetitions": _by_repetitions(letters, spelled.evidence[0], pace, np.random.default_rng([seed, 1]))},
        notes,
    )


def _check(decoder: Any, refit: str, detector: Detector | None) -> None:
    """Only the stopping rules of these classes are known without a game."""
    like = next(cls for cls in (Refitting, DynamicStopping, FixedRepetitions) if isinstance(decoder, cls))
    if any(getattr(type(decoder), name) is not getattr(like, name) for name in ("act", "_group")):
        raise CoadaptError(
            f"'{decoder.name}' chooses what flashes next or when to stop by rules of its own, and a recording's "
            "flashes are fixed. Replay fixed_repetitions, dynamic_stopping, refitting or an estimator."
        )
    if refit == "errp" and detector is None:
        raise CoadaptError("refit=errp has nothing to learn from with --errp none: give a detector.")


def _read(
    train: list[Any], test: list[Any], events: Any, arrays: Any, band: Any, window: Span | None, text: object
) -> tuple[Flashes, Array, int]:
    """All flashes, a mask of the targets, and how many of the files are for training."""
    if isinstance(band, list) and len(band) != 1:
        raise CoadaptError("The paradigm p300 has one band: give --band once.")
    form = ArrayFormat.parse(arrays or {}, "recordings")
    opened, files = open_parts(train, test, form)
    if text is not None:
        opened[files:] = with_text(opened[files:], events, str(text))
    for recording in opened:
        if not (with_flashes(recording, events) or (recording.stimuli and len(events or recording.events) == 2)):
            raise no_flashes(recording.name)
    flashes = cut_flashes(
        opened, form, events, (band[0] if isinstance(band, list) else band) or evoked.BAND, window or WINDOW
    )
    fitting.check_counts(flashes.trials)
    if flashes.codes is None or len(flashes.trials.classes) != 2 or len(flashes.trials.files) < len(opened):
        raise no_flashes(opened[0].name)
    # Whatever they are called, two of twelve flashes are the targets.
    return flashes, flashes.labels == np.bincount(flashes.labels).argmin(), files


def _calibrate(
    decoder: Any, samples: Array, labels: Array, training: Array, passes: int
) -> tuple[Array, ResponseModel]:
    """The features of all (N, C, T) `samples`, and the model of those in the mask `training`."""
    if getattr(type(decoder), "fitted", Refitting.fitted) is Refitting.fitted:
        return _discriminant(samples, labels, training, passes, getattr(decoder, "memory", 500))
    vectors, sizes = samples.reshape(len(samples), -1), labels[training].astype(float)
    takes = getattr(getattr(decoder, "estimator", None), "takes", None)
    errors = []
    for features in {"vectors": [vectors], "epochs": [samples]}.get(str(takes), [vectors, samples]):
        try:
            return features, decoder.fitted(features[training], sizes, passes)
        except CoadaptError as error:
            errors.append(error)
    raise CoadaptError(" Or else: ".join(dict.fromkeys(map(str, errors)))) from errors[0]


def _discriminant(
    samples: Array, labels: Array, training: Array, passes: int, memory: int
) -> tuple[Array, ResponseModel]:
    """Each channel's part in the score of shrinkage LDA, as in a fitted subject, and a model that at first adds them.

    What that sum is worth comes from held-out flashes. LDA's own probabilities would stop a letter far too early.
    """

    def parts(fit_on: Array) -> Array:
        if not 2 <= labels[fit_on].sum() <= len(fit_on) - 2:
            raise CoadaptError("The training run's targets are too few, or bunched together. Add recordings.")
        weights = fitting.reference_lda(samples[fit_on].reshape(len(fit_on), -1), labels[fit_on]).coef_
        return np.asarray(np.vecdot(samples, weights.reshape(samples.shape[1:])))

    (rows,) = training.nonzero()
    folds, held_out = fitting.blocks(np.zeros(len(rows))), np.empty((len(rows), samples.shape[1]))
    for fold in np.unique(folds):
        held_out[folds == fold] = parts(rows[folds != fold])[rows[folds == fold]]
    means = np.array([held_out[labels[rows] == label].mean(axis=0) for label in (0, 1)])
    covariance = np.atleast_2d(np.cov((held_out - means[labels[rows]]).T))
    covariance += 1e-6 * (covariance.trace() or 1) * np.eye(len(covariance))  # for a flat channel
    worth = max((means[1] - means[0]).sum() / covariance.sum(), 1e-3)
    return parts(rows), GaussianModel(means[0], worth * covariance.sum(axis=1), covariance, passes, memory)


def spell(
    decoder: Any,
    reader: FlashReader,
    features: Array,
    letters: list[Letter],
    passes: int,
    detector: Detector | None,
    rng: np.random.Generator,
) -> Spelled:
    """Each letter's flashes in their order, until the decoder commits or they run out. It learns only from those."""
    typed, spent = np.zeros((2, passes, len(letters)), np.int64)
    evidence, every = np.zeros((passes, len(features))), np.arange(passes)
    for at, letter in enumerate(letters):
        seen = letter.rows >= 0
        if seen.any():
            x, h = reader.model.evidence(features[letter.rows[seen]][None])
            evidence[:, letter.rows[seen]] = x - h
        log = np.cumsum((evidence[:, letter.rows] * seen)[..., None] * MEMBERS[letter.groups], axis=1)
        best = 1 / np.exp(log - log.max(axis=2, keepdims=True)).sum(axis=2)
        if isinstance(decoder, FixedRepetitions):
            stops = np.broadcast_to(np.arange(1, len(seen) + 1) >= GROUPS * decoder.repetitions, best.shape)
        else:
            stops = best >= decoder.threshold
        last = np.where(stops.any(axis=1), stops.argmax(axis=1), len(seen) - 1)
        typed[:, at], spent[:, at] = log[every, last].argmax(axis=1), last + 1
        wrong = typed[:, at] != letter.symbol
        flagged = detector.detect(wrong, 1.0, rng).tolist() if detector and reader.refit == "errp" else [None] * passes
        for one in range(passes):
            (used,) = seen[: last[one] + 1].nonzero()
            heard = typed[one, at], best[one, last[one]], letter.symbol, flagged[one]
            reader.learn(features[letter.rows[used]], letter.groups[used], *heard, one)
    return Spelled(typed, spent, evidence)


def _rates(accuracy: float, letters: int, flashes: float, pace: Pace) -> dict[str, Any]:
    """The game's two rates. Their intervals are those of the accuracy."""
    right = np.array([accuracy, *Score(accuracy, 1 / SIZE, letters).interval])
    rates = {"symbols_per_minute": np.maximum(2 * right - 1, 0), "itr": bits_per_symbol(right)}
    scaled = {name: (values * pace.per_minute(flashes)).tolist() for name, values in rates.items()}
    return {name: {"mean": values[0], "ci95": values[1:]} for name, values in scaled.items()}


def _by_repetitions(letters: list[Letter], evidence: Array, pace: Pace, rng: np.random.Generator) -> list[Any]:
    """`accuracy` is from rounds drawn at random, which is far steadier than `in_order`, from each letter's first."""
    rows = []
    for count in range(1, int(np.median([letter.repetitions for letter in letters])) + 1):
        able = [letter for letter in letters if letter.repetitions >= count]
        accuracy = float(drawn_right(able, evidence, count, rng, max(5000 // len(able), 100)).mean())
        first = [share_right(letter.table(evidence)[:count], np.array(letter.symbol)) for letter in able]
        rows.append(
            {
                "repetitions": count,
                "accuracy": Score(accuracy, 1 / SIZE, len(able)).estimate,
                "in_order": float(np.mean(first)),
                "symbols_per_minute": _rates(accuracy, len(able), GROUPS * count, pace)["symbols_per_minute"],
            }
        )
    return rows


def _assumed(recorded: float | None) -> str:
    return " (the game's: the recording does not say)" * (recorded is None)


def _settings(decoder: Any) -> dict[str, Any]:
    """All but the size of a calibration in the game."""
    names = [name for name in inspect.signature(type(decoder)).parameters if name != "calibration"]
    kept = {name: getattr(decoder, name, None) for name in names}
    return {"name": decoder.name} | {
        name: value for name, value in kept.items() if isinstance(value, str | int | float)
    }

"""Recordings, block by block, through the neuromorphic decoder and its protocols."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError, unknown
from coadapt.analysis.statistics import estimate
from coadapt.paradigms.ecog import neuromorphic
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.heads import Outputs
from coadapt.paradigms.ecog.neuromorphic.protocols import APPROACHES, EXPERIMENTS, Day
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.recordings.files import Recording, as_sources, no_channels, open_recordings
from coadapt.recordings.layout import ArrayFormat
from coadapt.recordings.loaded import quiet_mne, reading, some
from coadapt.recordings.positions import electrode_positions

INSTRUCTIONS = {"idle": 0, "walk": 1, "pause": -1}
VERDICTS = {"unsatisfied": 0, "satisfied": 1, "pause": -1}
"""What an event can mean. It holds until the next event of its kind, and a pause ends both kinds."""

_BLOCKS_READ = 100


@dataclass(frozen=True)
class Replayed:
    report: dict[str, Any]
    blocks: list[dict[str, Any]]
    """A row for each test block, with its labels and what the first decoder made of it."""
    decoders: dict[str, NeuromorphicDecoder]
    """For each approach, the decoders as the last test left them."""


def pseudo_online(
    training: Any,
    testing: Any,
    *,
    events: Mapping[str, str] | None = None,
    arrays: Mapping[str, Any] | None = None,
    positions: Path | None = None,
    approaches: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    seeds: Sequence[int] = (0,),
    decoder: NeuromorphicDecoder | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Replayed:
    """Train on some recordings and test on those that follow, each as one day. A given `decoder` is continued."""
    training, testing = as_sources(training), as_sources(testing)
    if not testing or not (training or decoder):
        raise CoadaptError("Give recordings to test on, and either recordings to train on or a decoder with --load.")
    if decoder and (settings or positions):
        raise CoadaptError("A loaded decoder keeps its settings and positions: leave out --set and --positions.")
    if approaches and not training:
        raise CoadaptError("--approach is only for training: leave it out, or name recordings to train on.")
    for approach in approaches or ():
        if approach not in APPROACHES:
            raise unknown("training approach", approach, APPROACHES)
    chosen = NeuromorphicSettings.parse(settings or {}, "neuromorphic")
    form, split = ArrayFormat.parse(arrays or {}, "neuromorphic"), len(training)
    recordings = [_continuous(each, form.resample) for each in open_recordings([*training, *testing], form)]
    warnings = [note for recording in recordings for note in recording.assumed]
    meanings = _meanings(recordings, events, warnings)
    decoder = copy.deepcopy(decoder) or _new_decoder(recordings, positions, seeds, chosen, warnings)
    channels = decoder.channels or recordings[0].channels
    for recording in recordings:
        _check_fit(recording, decoder, channels)
    labels = [
        [_labels(each, meanings, kind, decoder.block) for kind in (INSTRUCTIONS, VERDICTS)] for each in recordings
    ]
    approaches = _approaches(approaches, labels[:split], warnings) if training else ["loaded"]

    days = []
    for recording, (desired, satisfied) in zip(recordings, labels, strict=True):
        days.append(Day(_encode(decoder, recording, channels), desired, satisfied))
        progress(len(days), len(recordings))
    tests = list(zip(recordings[split:], days[split:], strict=True))
    results, decoders, blocks = [], {}, [_rows(each, day, decoder.block / decoder.sfreq) for each, day in tests]
    for approach in approaches:
        trained = decoder.heads.copy()
        if training:
            neuromorphic.train(trained, days[:split], approach)
        decoders[approach] = copy.copy(decoder)
        for experiment in EXPERIMENTS.get(approach, ("TE1", "TE2")):
            heads = decoders[approach].heads = trained.copy()
            for (recording, day), rows in zip(tests, blocks, strict=True):
                outputs = neuromorphic.run_test(heads, day, experiment)
                names = {"approach": approach, "experiment": experiment, "file": recording.name}
                results.append(names | _metrics(day, outputs, judged=bool((heads.verdicts > 1).all())))
                for name in ("action", "satisfied", "corrected"):
                    for row, value in zip(rows, getattr(outputs, name)[0].tolist(), strict=True):
                        row[f"{approach}_{experiment}_{name}"] = value
    report = {
        "channels": channels,
        "sfreq": decoder.sfreq,
        "block": decoder.block,
        "frequencies": decoder.wavelets.frequencies.tolist(),
        "seeds": decoder.seeds,
        "settings": decoder.settings.model_dump(),
        "blocks": [len(day.desired) for day in days],
        "firing_rates": [float(decoder.rates(day.features).mean()) for day in days if decoder.settings.spiking],
        "results": results,
        "warnings": warnings,
    }
    return Replayed(report, [row for rows in blocks for row in rows], decoders)


def _continuous(recording: Recording, sfreq: float | None) -> Recording:
    """The recording at `sfreq`, with all its events counted from its first sample."""
    raw = recording.signal
    if not hasattr(raw, "n_times"):
        raise CoadaptError(f"{recording.name} is cut into trials, and this decoder needs a continuous recording.")
    if not recording.channels:
        raise CoadaptError(no_channels(recording))
    factor = (sfreq or raw.info["sfreq"]) / raw.info["sfreq"]
    events, triggers = (
        {name: (samples - raw.first_samp) * factor for name, samples in group.items()}
        for group in (recording.events, recording.triggers)
    )
    if factor != 1:
        with quiet_mne(), reading(recording.name):
            raw = raw.copy().load_data().resample(sfreq)
    return replace(recording, signal=raw, events=triggers | events)


def _meanings(recordings: list[Recording], events: Mapping[str, str] | None, warnings: list[str]) -> dict[str, str]:
    known, found = INSTRUCTIONS | VERDICTS, sorted({name for each in recordings for name in each.events})
    if events is None:
        events = {name: name for name in found if name.lower() in known}
        if others := [name for name in found if name not in events]:
            warnings.append(f"The events {some(others)} are passed over. Give them a meaning with --events.")
    for name, meaning in events.items():
        if name not in found:
            raise unknown("event", name, found)
        if meaning.lower() not in known:
            raise unknown("meaning of an event", meaning, known)
    return {name: meaning.lower() for name, meaning in events.items()}


def _new_decoder(
    recordings: list[Recording],
    table: Path | None,
    seeds: Sequence[int],
    settings: NeuromorphicSettings,
    warnings: list[str],
) -> NeuromorphicDecoder:
    first, bads = recordings[0], {name for each in recordings for name in each.bads}
    if not (channels := [name for name in first.channels if name not in bads]):
        raise CoadaptError("Every channel is marked bad in some recording. Leave out the worst recordings.")
    if (positions := electrode_positions(first, channels, table)) is None:
        warnings.append(f"{first.name} has no electrode positions, so they are put in a row. Give --positions.")
        positions = np.outer(np.arange(len(channels)), [1, 0, 0])
    return NeuromorphicDecoder(positions, first.signal.info["sfreq"], seeds, settings, channels)


def _check_fit(recording: Recording, decoder: NeuromorphicDecoder, channels: list[str]) -> None:
    name, sfreq, size = recording.name, recording.signal.info["sfreq"], len(decoder.positions)
    if missing := [channel for channel in channels if channel not in recording.channels]:
        raise CoadaptError(f"{name} lacks {some(missing)}. Choose channels that all recordings have with --channels.")
    if len(channels) != size:
        raise CoadaptError(f"{name} has {len(channels)} channels, and the decoder {size}. Choose them with --channels.")
    if abs(sfreq / decoder.sfreq - 1) > 1e-3:
        raise CoadaptError(f"{name} is at {sfreq:g} Hz, unlike the decoder. Add --resample {decoder.sfreq:g}.")
    if recording.signal.n_times < decoder.block:
        raise CoadaptError(f"{name} is shorter than one block of {decoder.block} samples. Leave it out.")


def _labels(recording: Recording, meanings: Mapping[str, str], kind: Mapping[str, int], block: int) -> Array:
    """What holds in the middle of each block: -1 before the first event, in a pause, and in a span marked bad."""
    raw = recording.signal
    changes = [(-np.inf, -1)]
    for name, meaning in meanings.items():
        changes += [(sample, kind[meaning]) for sample in recording.events.get(name, ()) if meaning in kind]
    samples, values = np.array(sorted(changes)).T
    middles = (np.arange(raw.n_times // block) + 0.5) * block
    labels = values[np.searchsorted(samples, middles, "right") - 1].astype(int)
    bad = recording.bad_samples()
    bad[recording.joins()] = True
    labels[bad[: len(labels) * block].reshape(-1, block).any(axis=1)] = -1
    return labels


def _approaches(asked: Sequence[str] | None, labels: list[list[Array]], warnings: list[str]) -> list[str]:
    instructed, judged = ({0, 1} <= set(np.concatenate(kind).tolist()) for kind in zip(*labels, strict=True))
    if not instructed:
        raise CoadaptError(
            "The training recordings need both idle and walk. Say which events those are, as in "
            "--events T0=idle,T1=walk, or give --labels with the columns onset,label."
        )
    if judged:
        if len(labels) == 1 and {"TA3", "TA4"} & set(asked or APPROACHES):
            warnings.append("TA3 and TA4 follow TA1 on a decoder's first day, so they need a second one to differ.")
        return list(dict.fromkeys(asked or APPROACHES))
    if set(asked or ()) - {"TA1"}:
        raise CoadaptError("TA2, TA3 and TA4 need both satisfied and unsatisfied in training: label them, or use TA1.")
    warnings.append("The training recordings lack satisfied or unsatisfied, so the critic is not trained.")
    for _, satisfied in labels:
        satisfied[:] = -1  # one verdict alone would teach the critic to give it always
    return ["TA1"]


def _encode(decoder: NeuromorphicDecoder, recording: Recording, channels: list[str]) -> Array:
    raw, picks, parts = recording.signal, recording.picks(channels), []
    end, step = raw.n_times - raw.n_times % decoder.block, _BLOCKS_READ * decoder.block
    for start in range(0, end, step):
        with quiet_mne(), reading(recording.name):
            signal = raw.get_data(picks, start, min(start + step, end)).T * recording.scale
        if len(broken := np.argwhere(~np.isfinite(signal))):
            raise CoadaptError(
                f"{recording.name} has NaN or infinity in {channels[broken[0, 1]]} at "
                f"{(start + broken[0, 0]) / decoder.sfreq:.1f} s. Mend it, or drop the channel with --exclude."
            )
        parts.append(decoder.encode(np.broadcast_to(signal, (len(decoder.seeds), *signal.shape))))
    return np.concatenate(parts, axis=1)


def _rows(recording: Recording, day: Day, seconds: float) -> list[dict[str, Any]]:
    return [
        {"file": recording.name, "onset": round(at * seconds, 4), "desired": desired, "satisfied": satisfied}
        for at, (desired, satisfied) in enumerate(zip(day.desired.tolist(), day.satisfied.tolist(), strict=True))
    ]


def _metrics(day: Day, outputs: Outputs, judged: bool) -> dict[str, Any]:
    pairs = {"actor": (day.desired, outputs.action)}
    if judged:
        pairs |= {"corrected": (day.desired, outputs.corrected), "critic": (day.satisfied, outputs.satisfied)}
    return {
        who: {name: estimate(values) for name, values in neuromorphic.scores(*pair).items()}
        for who, pair in pairs.items()
    }

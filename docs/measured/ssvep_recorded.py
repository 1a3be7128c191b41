"""Fitted subjects and decoders against six people's recordings, on docs/ssvep.md. It needs COADAPT_DATA."""

import numpy as np

from coadapt.analysis.statistics import estimate
from coadapt.experiments import evaluate
from coadapt.experiments.replay.scoring import replay
from coadapt.paradigms.ssvep.cca import correlations
from coadapt.paradigms.ssvep.fit import fit_ssvep
from coadapt.paradigms.ssvep.reading import read_flickered
from docs.measured._recordings import recordings
from docs.measured._scores import cell, spread

SEEDS = (0,)
SETTINGS = {
    "people": ["01", "02", "03", "04", "08", "09"],
    "window": [2, 5],
    "seconds": [0.5, 1, 2, 3],
    "simulated": {"episodes": 50, "trials": 20},
    "decoders": {
        "`cca`": {"name": "cca"},
        "`fbcca`": {"name": "fbcca"},
        "`spatial_filter`, `refit=none`": {"name": "spatial_filter", "refit": "none"},
        "`spatial_filter`": {"name": "spatial_filter"},
        "`spatial_filter`, `refit=labels`": {"name": "spatial_filter", "refit": "labels"},
        "`dynamic_stopping`": {"name": "dynamic_stopping"},
    },
}
TARGETS = {2: "13", 3: "21", 4: "17"}
WINDOW = tuple(SETTINGS["window"])


def _real(runs):
    trials, flicker = read_flickered(runs, TARGETS, window=WINDOW)
    parts = (trials.data[..., : int(flicker.sfreq * seconds)] for seconds in SETTINGS["seconds"])
    return [float(np.mean(correlations(part, flicker).argmax(axis=1) == trials.labels)) for part in parts]


def _simulated(subject):
    options = {"subject": subject, "rest": 0, "seed": SEEDS[0], **SETTINGS["simulated"]}
    return [evaluate("ssvep_v0", timeout=seconds, **options)["accuracy"]["mean"] for seconds in SETTINGS["seconds"]]


def _replayed(runs, decoder):
    three, rest = (
        replay(*runs, decoder, events=events, window=WINDOW, paradigm="ssvep", seed=SEEDS[0]).report["metrics"]
        for events in (TARGETS, {1: "rest", **TARGETS})
    )
    found = {
        "three targets: accuracy": three["target_accuracy"],
        "seconds": three["seconds_per_trial"],
        "`itr`": three["itr"],
        "with rest: false selections": rest["false_selections"],
        "`itr` with rest": rest["itr"],
    }
    return {heading: value["mean"] for heading, value in found.items()}


def measure():
    fits, replays = [], []
    for person in SETTINGS["people"]:
        runs = recordings(f"ssvep_exo/subject{person}_run[12]_raw.fif")
        from_first = fit_ssvep(read_flickered(runs[:1], TARGETS, window=WINDOW)).subject
        for fitted, subject, tested in (("both", f"exo_s{person}", runs), ("first", from_first, runs[1:])):
            fits.append({"person": person, "fitted": fitted, "real": _real(tested), "simulated": _simulated(subject)})
        for label, decoder in SETTINGS["decoders"].items():
            replays.append({"person": person, "decoder": label} | _replayed(runs, decoder))
    return {"fits": fits, "replays": replays}


def _gaps(differences):
    return (f"{gap.mean():.2f}, {gap.max():.2f}" for gap in np.abs(differences).T)


def fits(result):
    yield "fitted to", "accuracy", *(f"{seconds} s" for seconds in result.settings["seconds"])
    for fitted, label, tested in (("both", "both runs", "both runs"), ("first", "run 1", "run 2")):
        rows = result.rows("fits", fitted=fitted)
        real, simulated = (np.array([row[kind] for row in rows]) for kind in ("real", "simulated"))
        yield label, f"real, {tested}", *(f"{mean:.2f}" for mean in real.mean(axis=0))
        yield "", "simulated", *(f"{mean:.2f}" for mean in simulated.mean(axis=0))
        yield "", "a person's error: mean, largest", *_gaps(simulated - real)
    both, second = (np.array([row["real"] for row in result.rows("fits", fitted=runs)]) for runs in ("both", "first"))
    yield "", "real run 1 against run 2: likewise", *_gaps(2 * (both - second))  # the runs are equally long


def replays(result):
    headings = [key for key in result.rows("replays")[0] if key not in ("person", "decoder")]
    yield "decoder", *headings
    for decoder in result.values("replays", "decoder"):
        rows = result.rows("replays", decoder=decoder)
        yield (
            decoder,
            *(cell([spread(estimate([row[key] for row in rows]))], 1 if "itr" in key else 2) for key in headings),
        )

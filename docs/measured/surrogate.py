"""Surrogates of real people, judged as by `coadapt surrogate fit --test`, and played as subjects."""

from coadapt.experiments import evaluate
from coadapt.paradigms.motor_imagery.fit import BAND, WINDOW
from coadapt.recordings import read_trials
from docs.measured._recordings import recordings
from docs.measured._training import accuracy, span

SETTINGS = {
    "people": {
        "B04": {"files": ["bci4_2b/B04*T.mat", "bci4_2b/B04*E.mat"], "variants": ["spectral", "dense"]},
        "B01": {"files": ["bci4_2b/B01*T.mat", "bci4_2b/B01*E.mat"], "variants": ["spectral"]},
        "S002": {
            "files": ["eegmmidb/S002R0[48].edf", "eegmmidb/S002R12.edf"],
            "variants": ["spectral"],
            "events": {"T1": "left", "T2": "right"},
        },
    },
    "per_class": 500,
}
SEEDS = range(3)
_COLUMNS = {
    "csp": ("`csp`", 2),
    "band_power": ("`band_power`", 2),
    "power_ratio": ("share of the recorded power", 2),
    "error_db": ("RMS spectral error, dB", 1),
    "played": ("as a subject", 2),
}


def _judged(files, variants, events=None):
    from coadapt.paradigms.motor_imagery.surrogate import as_subject
    from coadapt.paradigms.motor_imagery.surrogate_checks import accuracies, held_out, spectral_match
    from coadapt.recordings.surrogate import Surrogate

    train, test = (read_trials(recordings(pattern), events, band=BAND, window=WINDOW) for pattern in files)
    test = held_out(test, train)

    def decoded(trials):
        return {decoder: score["mean"] for decoder, score in accuracies(trials, test).items()}

    yield {"source": "recorded", **decoded(train)}
    for variant in variants:
        for seed in SEEDS:
            surrogate = Surrogate(variant=variant, seed=seed)
            surrogate.fit(train)
            made = surrogate.generate(SETTINGS["per_class"], seed=seed)
            game = evaluate("motor_imagery_v0", subject=as_subject(surrogate, seed=seed), dynamics="none", seed=seed)
            yield (
                {"source": variant, "seed": seed, "played": accuracy(game)}
                | decoded(made)
                | spectral_match(made, train)
            )


def measure():
    return {"fits": [{"person": name} | row for name, how in SETTINGS["people"].items() for row in _judged(**how)]}


def fits(result):
    yield "person", "trained on", *(head for head, _ in _COLUMNS.values())
    for person, how in result.settings["people"].items():
        for source in ("recorded", *how["variants"]):
            rows = result.rows("fits", person=person, source=source)
            cells = (
                span([row[key] for row in rows], digits) if key in rows[0] else ""
                for key, (_, digits) in _COLUMNS.items()
            )
            yield *((person, source) if source == "recorded" else ("", f"`{source}`")), *cells

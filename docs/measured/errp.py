"""How the waveform detector's rates depend on the share of errors, on docs/errp.md."""

from types import SimpleNamespace

import numpy as np
from coadapt.games.detectors import load_detector

from coadapt.analysis.statistics import ratio
from docs.measured._scores import cell, spread

SEEDS = (0,)
SETTINGS = {"shares": [0.05, 0.2, 0.5, 0.75], "games": 300, "outcomes": 200, "skipped": 50}


def measure():
    detector, games, rows = load_detector("waveform"), SETTINGS["games"], []
    for share in SETTINGS["shares"]:
        rng = np.random.default_rng(SEEDS[0])
        detector.start(SimpleNamespace(num_envs=games))
        detector.reset(np.arange(games))
        errors = rng.random((SETTINGS["outcomes"], games)) < share
        flags = np.array([detector.detect(error, 1.0, rng) for error in errors])
        errors, flags = errors[SETTINGS["skipped"] :], flags[SETTINGS["skipped"] :]
        rates = {
            "caught": ratio((errors & flags).sum(0), errors.sum(0)),
            "passed": ratio((~errors & ~flags).sum(0), (~errors).sum(0)),
        }
        rows.append({"share": share} | {name: spread(rate) for name, rate in rates.items()})
    return {"rates": rows, "nominal": [{"caught": detector.caught, "passed": detector.passed}]}


def rates(result):
    rows = result.rows("rates")
    yield "share of errors", *(str(row["share"]) for row in rows), "nominal"
    for rate in ("caught", "passed"):
        yield rate, *(cell([row[rate]], 3) for row in rows), f"{result.row('nominal')[rate]:.3f}"

"""Subjects of the EEG cursor that are fitted to recordings, and how they play."""

from coadapt.analysis.statistics import show
from coadapt.experiments import evaluate
from coadapt.experiments.calibration import calibrate
from docs.measured._recordings import recordings
from docs.result_cells import rounded

SETTINGS = {
    "people": ["S001", "S002"],
    "runs": ["04", "06", "08", "10", "12", "14"],
    "events": {"R04+R08+R12:T1": "left", "R04+R08+R12:T2": "right", "R06+R10+R14:T1": "fists", "T0": "rest"},
    "play": {"episodes": 16, "rest": 0.5, "preparation": 0.0, "dynamics": "none"},
}
SEEDS = (0,)
_SCORES = {
    "recorded": "recorded",
    "simulated": "simulated",
    "success_rate": "hits per trial",
    "pvc": "hits per hit or miss",
}


def _fitted(person):
    files = [file for run in SETTINGS["runs"] for file in recordings(f"eegmmidb/{person}R{run}.edf")]
    subject, report = calibrate(files, "smr", events=SETTINGS["events"], seed=SEEDS[0])
    played = evaluate("smr_cursor_v0", subject=subject, seed=SEEDS[0], **SETTINGS["play"])
    scores = played | {key: report[key]["accuracy"] for key in ("recorded", "simulated")}
    return {"person": person, "trials": report["trials"]} | {key: scores[key] for key in _SCORES}


def measure():
    return {"fits": [_fitted(person) for person in SETTINGS["people"]]}


def fits(result):
    yield "person", "trials", *_SCORES.values()
    for row in result.rows("fits"):
        yield row["person"], str(row["trials"]), *(rounded(show(row[key]), 2) for key in _SCORES)

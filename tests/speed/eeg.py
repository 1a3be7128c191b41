"""EEG imagery at 22 channels: a batch against pyRiemann one trial at a time, and what calibration costs."""

import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import numpy as np
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import coadapt
from coadapt.envs import Match
from coadapt.games.eeg_imagery_v0 import EEGImagery
from tests.paradigms.eeg_imagery.test_classifiers import trials
from tests.speed import Row


def calibration(count):
    """The subject, CPU seconds and peak bytes."""
    X, y = trials(count, 4, 22, size=0.2)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "trials.npz"), X=X, y=y)
        start = time.process_time()
        subject = coadapt.calibrate(file, "eeg_imagery").subject
        seconds = time.process_time() - start
        tracemalloc.start()
        coadapt.calibrate(file, "eeg_imagery")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return subject, seconds, peak


def measure():
    calibration(40)  # the imports
    (subject, seconds, _), (_, longer, peak) = calibration(288), calibration(2880)
    decoder = {"name": "tangent_lr", "recentre": 0.02}
    match = Match(EEGImagery(256, subject=subject, dynamics="next_day"), {"user": "natural", "decoder": decoder})
    match.reset(0)
    X, y = trials(288, 4, 22)
    peer, turns = make_pipeline(TangentSpace(), LogisticRegression()).fit(X, y), []
    for _ in range(7):
        start, reference = time.process_time(), X.mean(axis=0)
        for trial in X[:150]:
            whitening = invsqrtm(reference)
            peer.predict((whitening @ trial @ whitening)[None])
            reference = geodesic_riemann(reference, trial, 0.02)
        middle = time.process_time()
        for _ in range(5):
            match.step({})
        turns.append(((time.process_time() - middle) / (5 * 256), (middle - start) / 150))
    ours, theirs = (f"{1000 * median(times):.2f} ms" for times in zip(*turns, strict=True))
    return [
        Row(
            "a recentred trial, simulated and decoded", ours, f"{theirs} to decode", median(b / a for a, b in turns), 5
        ),
        Row("calibration, 288 trials", f"{seconds:.1f} s", "limit 60 s", 60 / seconds, 1),
        Row("calibration, 2,880 trials", f"{longer:.1f} s", f"ten times {seconds:.1f} s", 10 * seconds / longer, 0.8),
        Row("its peak memory", f"{peak / 1e9:.2f} GB", "limit 2 GB", 2e9 / peak, 1),
    ]

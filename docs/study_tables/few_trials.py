"""The tables of the study `few_trials`."""

import numpy as np

from coadapt.analysis.statistics import estimate, show
from docs.result_cells import verdict
from docs.study_tables._words import as_code, mean_of


def accuracy(result):
    budgets = [f"{trials} trials" for trials in result.settings["trials"]]
    yield "arm", *budgets, "gain over noisy PPO", "verdict on that gain"
    claims = {check["claim"]: verdict(check) for check in result.checks}
    claims["PPO, true reward: beats PPO with the noisy reward"] = verdict(result.check("something to win"))
    for row in result.rows("accuracy"):
        beats = claims.get(f"{row['arm']}: beats PPO with the noisy reward", "")
        yield as_code(row["arm"]), *(mean_of(row[budget]) for budget in budgets), row["gain over noisy PPO"], beats


def rivals(result):
    yield "`copac` with both, against", "its gain", "verdict"
    for rival in ("linucb", "lda", "itself"):
        check = result.check(f"both: beats {rival}")
        yield as_code(check["claim"].partition("beats ")[2]), check["measured"], verdict(check)


def best(result):
    def accuracies(arm):
        return np.array([row["accuracies"] for row in result.rows("people", arm=arm)])

    yield "gain of `copac` with the calibration", "over all budgets", f"at {result.settings['trials'][-1]} trials"
    for rival in ("linucb", "lda"):
        gains = accuracies("copac, calibration") - accuracies(rival)
        yield f"over `{rival}`", show(estimate(gains.mean(axis=0))), show(estimate(gains[-1]))

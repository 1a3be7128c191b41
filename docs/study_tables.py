"""The tables of the studies' pages. `<!-- table: study NAME PART -->` calls `NAME_PART` with the result."""

import re

import numpy as np

from coadapt.analysis.statistics import estimate, show
from coadapt.subjects import Population
from docs.result_cells import claims_table, intervals, rounded, verdict

GAMES = {"linear_v0": "linear", "motor_imagery_v0": "imagery"}


def _code(name):
    """`copac, buffer` as "`copac`, buffer"."""
    return re.sub(r"\b(copac|linucb|neuralucb|lda|chavarriaga2010|ehrlich2018)\b", r"`\1`", name)


def _mean(text):
    return text.split()[0]


def decoder_rate_gains(result):
    yield "game", "condition", "best middling rate", "gain over slowest", "gain over fastest", "verdict"
    for row in result.rows("score_by_rate"):
        check = result.check(f"{row['game']}, {row['condition']}")
        rate = re.match(r"rate ([\d.]+)", check["measured"])[1]
        yield GAMES[row["game"]], row["condition"], rate, *intervals(check, 2), verdict(check)


def errp_bandits_people(result):
    decoders = result.values("subjects", "decoder")
    yield "person", *(f"`{decoder}`" for decoder in decoders)
    cell = "{test_accuracy:.2f} ({range_over_seeds:.2f}); {errors_first_half:.0f}, {errors_second_half:.0f}"
    for person in result.values("subjects", "subject"):
        yield person, *(cell.format(**result.row("subjects", subject=person, decoder=name)) for name in decoders)
    scores = ([row["test_accuracy"] for row in result.rows("subjects", decoder=name)] for name in decoders)
    yield "mean accuracy", *(f"{np.mean(values):.3f}" for values in scores)


def errp_quality_accuracy(result):
    yield "detector", "errors caught", "right choices passed", "`natural` user", "`learning` user"
    for row in result.rows("detectors"):
        scores = (rounded(row[f"{user} user"], 2) for user in ("natural", "learning"))
        yield _code(row["detector"]), f"{row['caught']:g}", f"{row['passed']:g}", *scores


def errp_quality_shares(result):
    yield "detector", "user", "share", "enough to learn from", "gives 85%"
    for detector in result.values("detectors", "detector")[1:-1]:
        for user in ("natural", "learning"):
            enough, share = (result.check(f"{detector} {claim}", f"{user} user") for claim in ("is enough", "gives"))
            yield f"`{detector}`", f"`{user}`", *intervals(share, 2), verdict(enough), verdict(share)


def errp_quality_needed(result):
    rows = result.rows("needed")
    yield "errors caught", *(str(row["caught"]) for row in rows)
    for user in ("natural", "learning"):
        yield f"least passed, `{user}` user", *(str(row[f"least passed, {user} user"]) for row in rows)


def errp_snake_arms(result):
    yield "arm", "differs by", "accuracy, %", "people at 70% or more", "fruit a minute"
    for arm, change in {
        "perfect": "nothing: 2 s a turn, 5% injected, a perfect detector, the `natural` user",
        "blind": "a detector that tosses a coin",
        "recorded": "the detector fitted to real error potentials",
        "no injected errors": "no turn is made wrong",
        "slow": "4 s a turn",
        "learning user": "the `learning` user",
    }.items():
        row = result.row("arms", arm=arm)
        yield arm, change, row["accuracy"], row["usable"], rounded(row["fruit_per_minute"], 2)


def few_trials_accuracy(result):
    budgets = [f"{trials} trials" for trials in result.settings["trials"]]
    yield "arm", *budgets, "gain over noisy PPO", "verdict on that gain"
    claims = {check["claim"]: verdict(check) for check in result.checks}
    claims["PPO, true reward: beats PPO with the noisy reward"] = verdict(result.check("something to win"))
    for row in result.rows("accuracy"):
        beats = claims.get(f"{row['arm']}: beats PPO with the noisy reward", "")
        yield _code(row["arm"]), *(_mean(row[budget]) for budget in budgets), row["gain over noisy PPO"], beats


def few_trials_rivals(result):
    yield "`copac` with both, against", "its gain", "verdict"
    for rival in ("linucb", "lda", "itself"):
        check = result.check(f"both: beats {rival}")
        yield _code(check["claim"].partition("beats ")[2]), check["measured"], verdict(check)


def few_trials_best(result):
    def accuracies(arm):
        return np.array([row["accuracies"] for row in result.rows("people", arm=arm)])

    yield "gain of `copac` with the calibration", "over all budgets", f"at {result.settings['trials'][-1]} trials"
    for rival in ("linucb", "lda"):
        gains = accuracies("copac, calibration") - accuracies(rival)
        yield f"over `{rival}`", show(estimate(gains.mean(axis=0))), show(estimate(gains[-1]))


def fixed_decoder_gains(result):
    gains = "co-adaptation's gain, starting from calibrated", "starting from best fixed"
    yield "game, drift", "score of calibrated", "of best fixed", *gains, "verdict"
    drifts = {"stationary": "none", "drifting": "`moderate`", "random walk": "`RandomWalk()`"}
    for game, title in GAMES.items():
        for condition, drift in drifts.items():
            rows = (result.row("arms", game=game, condition=condition, arm=arm) for arm in ("calibrated", "best fixed"))
            scores, check = [rounded(_mean(row["score"]), 1) for row in rows], result.check(f"{game}, {condition}")
            yield f"{title}, {drift}", *scores, *intervals(check, 2), verdict(check)


def human_learning_population(_result):
    """For docs/people.md: the fitted fields, which the package itself stores."""
    yield "field", "built in", "what it is"
    for fields, meaning in {
        "capacity": "The mean share of the subject's [`reach`](glossary.md) that a person can learn to use.",
        "alike": "Its beta distribution's two parameters, summed. A third of people can use under a tenth.",
        "trials": "The median time constant of learning, in trials.",
        "at_once": "The share of a session's learning that shows at once. The rest shows after a night.",
        "kept": "The median share of what has been learned that lasts through a night.",
        "form": "How much days differ: the s.d. of the log of a daily factor on the intended signal's strength.",
        "wobble": "The s.d. of a daily, unintended strengthening or weakening of each class's pattern.",
        "persistence": "The correlation of form and wobble between one day and the next.",
        "skill skill_spread": "Untrained two-class accuracy: its mean probit, and the s.d. over that mean. "
        "Only fits and forecasts use them.",
    }.items():
        names = fields.split()
        values = (f"{getattr(Population(), name):g}" for name in names)
        yield ", ".join(f"`{name}`" for name in names), ", ".join(values), meaning


def human_learning_fitted(result):
    yield "figure", "stieger2021: real, model", "largest gap", "dreyer2023: real, model", "largest gap"
    for claim, title in {
        ": mean": "mean accuracy",
        ": spread between": "s.d. between people",
        ": share": "share of people under 0.7",
        ": spread from": "s.d. from day to day, or run to run",
    }.items():
        cells = []
        for study in ("stieger2021", "dreyer2023"):
            check = result.check(study + claim)
            model, _, worst = re.findall(r"\d\.\d+", check["measured"])
            cells += [f"{check['published']}, {model}", worst]
        yield title, *cells


def human_learning_unfitted(result):
    yield "figure", "real", "model", "verdict"
    for check in result.matching("netbci") + result.matching("perdikis2018"):
        yield check["claim"], check["published"], check["measured"], verdict(check)


def human_learning_forecasts(result):
    error, covered = result.check("forecast: its RMSE"), result.check("forecast: the 80%")
    yield "claim", "measured", "verdict"
    errors = rounded(f"{error['measured']} against {error['published']}", 3)
    yield "The forecast's RMSE is at most 5% above the plain guess's", errors, verdict(error)
    yield "Its 80% interval covers 70 to 90% of the scores", *intervals(covered, 2), verdict(covered)


def human_learning_pace(result):
    yield "scenario", "nobody learns", "decoder alone", "user alone", "both"
    for row in result.rows("last_day_of_each_arm"):
        yield f"`{row['scenario']}`", *(row[arm] for arm in ("nobody", "decoder alone", "user alone", "both"))


def human_learning_mechanisms(result):
    yield "mechanism", "day 4 after steady days", "loss after restless days", "loss after sham days"
    for row in result.rows("last_day_after_each_course"):
        losses = (result.check(f"by {row['mechanism']}", course)["measured"] for course in ("restless", "sham"))
        yield f"`{row['mechanism']}`", f"{row['steady']:.3f}", *losses


def learned_decoder_accuracy(result):
    columns = {
        "tangent_lr, fixed": "`tangent_lr`, fixed",
        "tangent_lr, hand-set": "`tangent_lr`, hand-set",
        "tangent_lr in hindsight": "`tangent_lr` in hindsight",
        "csp_lda, hand-set": "`csp_lda`, hand-set",
        "learned, hand-set": "`learned`, hand-set",
    }
    yield "data", "calibration", "detector", *columns.values(), "`learned`", "`learned`, retrained"
    for row in result.rows("accuracy_on_later_days"):
        labels = row["data"].removeprefix("bci4_"), row["calibration"], row["detector"]
        retrained = ", ".join(f"{score:.3f}" for key, score in row.items() if key.startswith("retrained"))
        yield *labels, *(f"{row[key]:.3f}" for key in columns), f"**{row['learned']:.3f}**", retrained


def learned_decoder_leads(result):
    leads = "lead over hindsight", "claim: at most 0.005 behind", "lead over `learned`, hand-set", "claim: ahead"
    yield "calibration", "detector", *leads
    for length in ("full", "short"):
        for detector in result.settings["detectors"]:
            checks = result.matching(f"{length} calibration, detector {detector}")
            yield length, detector, *(cell for check in checks for cell in (check["measured"], verdict(check)))


def learned_decoder_aims(result):
    yield "knobs", "accuracy", "skill gained", "mean rate of recentring", "mean share of `csp_lda`"
    for start, title in {
        "today": "trained for today's accuracy",
        "skill": "trained for the last day's skill",
        "hand-set": "hand-set",
        "restless": "restless: it recentres fast, and learns its own last choices",
    }.items():
        rows = [row for row in result.rows("aims") if row["policy"].startswith(start)]
        keys = ("accuracy", "skill_gained", "recentre", "spatial")
        yield title, *(", ".join(f"{row[key]:.3f}" for row in rows) for key in keys)


def learned_decoder_trade(result):
    return claims_table(result.matching("trained for") + result.matching("restless"))


def long_term_drift_times(result):
    yield "decoder", "seconds a trial on day 0", "on day 60", "published", "targets acquired on day 60"
    for row in result.rows("trial_times"):
        times = (rounded(row[f"day {day}, s"], 2) for day in (0, 60))
        yield row["decoder"], *times, f"{row['published, s']:.2f}", rounded(row["success rate"], 2)


def long_term_drift_claims(result):
    yield "claim", "ratio of trial times", "verdict"
    for words, claim in {
        "gain tuning": "Gain tuning alone loses control: above 2",
        "supervised keeps": "Supervised refitting keeps it: below 1.5",
        "retrospective keeps": "Retrospective inference keeps it: below 1.5",
        "slower": "Inference is slower than supervision: above 1, where 1.1 would matter",
    }.items():
        check = result.check(words)
        yield claim, *intervals(check, 2), verdict(check)


def manifold_learning(result):
    columns = "impairment", "success at first", "success at last", "learning"
    yield "remapping", *columns
    for row in result.rows("learning"):
        yield row["remap"], *(rounded(row[column], 2) for column in columns)


def manifold_claims(result):
    alike = result.check("alike")
    yield "claim", "verdict"
    yield f"Both impair alike, within 0.1 ({rounded(alike['measured'], 2)})", verdict(alike)
    yield "Learning within the manifold is above 0.1", verdict(result.check("within the manifold"))
    yield "Learning outside it is less than half of that", verdict(result.check("one outside"))


def neuromorphic_actor(result):
    yield "training", "no feedback", "threshold from day 7", "threshold 0", "perfect critic"
    for training, number in {"TA1": 5, "TA2": 5, "TA3": 6, "TA4": 6}.items():
        where = {"training": training, "metric": "balanced_accuracy"}
        rows = (
            result.row(f"table_{number}_actor", feedback=kind, **where) for kind in ("no", "yes", "at 0", "perfect")
        )
        yield training, *(f"{_mean(row['day 8'])}, {_mean(row['day 9'])}" for row in rows)


def neuromorphic_claims(result):
    return claims_table([check for check in result.checks if not check["claim"].startswith("Online")])


def neuromorphic_online(result):
    yield "decoder", "user", "accuracy on day 1", "on days 8 and 9"
    for row in result.rows("online"):
        yield row["decoder"], f"`{row['user']}`", row["day 1"], row["last two"]


def neuromorphic_gains(result):
    yield "claim", "paired difference", "verdict"
    for check in result.matching("Online, "):
        yield check["claim"].removeprefix("Online, "), *intervals(check, 3), verdict(check)


def neurosim_returns(result):
    yield "view", "PPO, paper", "PPO, here", "random, paper", "random, here"
    for row in result.rows("returns"):
        cells = (row[f"{agent} {where}"] for agent in ("PPO", "random") for where in ("in Table 2", "here"))
        yield f"`{row['view']}`", *(rounded(str(cell), 1) for cell in cells)


def neurosim_claims(result):
    yield "view", "the paper's order", "PPO less random, here", "verdict", "random is within 10% of the paper's"
    for view in result.values("returns", "view"):
        order, random = result.check(f"{view}: PPO"), result.check(f"{view}: random")
        yield f"`{view}`", order["claim"].partition(": ")[2], *intervals(order, 1), verdict(order), verdict(random)


def sim_to_real_errors(result):
    rates = [f"{rate:g}" for rate in result.settings["rates"]]
    real = f"real accuracy at the rates {', '.join(rates)}"
    yield "data", "decoder", real, "mean absolute error: simulated", "guess", "worst error in a rate's effect"
    for row in result.rows("accuracy_by_rate", kind="real"):
        _, guess, effect = result.matching(f"{row['data']}, {row['decoder']}:")
        errors = re.match(r"([\d.]+) against ([\d.]+)", guess["measured"]).groups()
        scores = ", ".join(f"{row[rate]:.3f}" for rate in rates)
        yield row["data"].removeprefix("bci4_"), f"`{row['decoder']}`", scores, *errors, *intervals(effect, 3)


def sim_to_real_days(result):
    yield "setting", *result.values("days", "person")
    for key in ("distance", "gain", "form"):
        yield f"`day_{key}`", *(f"{row[key]:.2f}" for row in result.rows("days"))


def smoothbatch_recovery(result):
    yield "decoder", "seconds until control is back", "targets a minute", "last window, share of calibrated", "verdict"
    for row in result.rows("recovery"):
        name, speed = row["decoder"], rounded(row["targets a minute, throughout"], 1)
        if name == "calibrated, fixed":
            yield name, "", speed, "", ""
            continue
        check = result.check("is poor" if name == "poor, fixed" else name)
        claim = "the start is poor: " if name == "poor, fixed" else ""
        yield name, str(row["back within, s"]), speed, *intervals(check, 2), claim + verdict(check)


def smr_encoding_claims(result):
    bins = "bin of feedback", "verdict", "bin with rest", "verdict"
    yield "claim for centered", "paper", "least that matters", *bins
    for words, claim, least, digits in (
        ("upward", "a lower mean height on left and right trials, half widths", "-0.05", 3),
        ("covariance", "a less negative position covariance", "0.007", 3),
        ("angle", "a smaller angle between intended and decoded velocity, degrees", "-2", 1),
        ("shorter", "shorter paths, half widths", "-0.1", 2),
        ("control the cursor", "control: over 0.35 of the targets reached are the right one (chance: 0.25)", "", 2),
    ):
        checks = [result.check(words, f"(bin of {kind})") for kind in ("feedback", "feedback and rest")]
        cells = (cell for check in checks for cell in (*intervals(check, digits), verdict(check)))
        yield claim, checks[0]["published"], least, *cells


def smr_encoding_metrics(result):
    """The differences in height and covariance stand among the claims."""
    yield "bin", "encoding", "height", "position covariance", "share of targets hit", "gain in that"
    for kind in result.values("encodings", "bin"):
        metrics = "upward_bias", "position_covariance", "success_rate"
        rows = [result.row("encodings", metric=metric, bin=kind) for metric in metrics]
        yield kind, "classic", *(row["classic"] for row in rows), ""
        yield kind, "centered", *(row["centered"] for row in rows), rows[-1]["centered - classic"]


def smr_parameters_changes(result):
    yield "setting", "metric", "paper's simulator", "change here", "verdict"
    metrics = {"PTC": "targets hit", "decision time": "decision time", "integrated distance": "distance"}
    for setting, title in {"CV": "speed cap", "BW": "bin width", "NT": "carry-over"}.items():
        for metric, measure in metrics.items():
            check = result.check(setting, metric)
            change, _, span = check["measured"].partition(" from ")
            claimed = next((word for word in ("raises", "lowers") if word in check["claim"]), "no effect")
            yield f"{title}, {span}", measure, f"{claimed}: {check['published']}", change, verdict(check)
    control = result.check("control the cursor")
    yield "the control", "right bar, of those reached", "", *intervals(control, 3), verdict(control)


def speller_real_letters(result):
    counts = [str(count) for count in result.settings["repetitions"]]
    yield "letters right, mean over people", "flash AUC", *counts[:-1], f"{counts[-1]} repetitions"
    for letters, title in {
        "real: test": "real: test run",
        "real: training": "real: training run, each letter read by a decoder of the other four",
        "fitted loss": "simulated: the loss fitted, as by `calibrate`",
        "assumed loss": "simulated: the loss assumed",
        "no loss": "simulated: no loss",
        "assumed loss, twice": "simulated: the loss assumed, and counted twice",
        "fitted loss, by fixed_repetitions": "the game's `fixed_repetitions`: the loss fitted",
        "assumed loss, twice, by fixed_repetitions": "the game's `fixed_repetitions`: counted twice",
    }.items():
        row = result.row("letters_right", letters=letters)
        yield title, f"{row['auc']:.3f}", *(f"{row[count]:.2f}" for count in counts)


def speller_real_gap(result):
    yield "step", "how it is measured", "letters lost, mean over the numbers of repetitions"
    for cause, method in {
        "one more letter to calibrate on": "the test run, by decoders of five letters and of four",
        "an easier test run": "both runs, by the decoders of four letters",
        "noise shared by close flashes": "the training run, each group's flashes shuffled between its letter's rounds",
        "letters and groups that differ": "then with all targets shuffled, and all non-targets",
        "what is left": "those independent flashes against the fitted subject",
        "the loss fitted, not assumed": "both matched at 78 ms",
        "the loss counted twice": "matched at 78 ms and at 0.2 s",
        "all": "",
    }.items():
        yield cause, method, result.row("gap", cause=cause)["mean"]


def speller_real_people(result):
    yield "person", "training AUC", "test AUC", "`refractory_depth`", "`refractory_seconds`"
    for row in result.rows("people"):
        yield row["person"], f"{row['training auc']:.3f}", f"{row['test auc']:.3f}", row["depth"], row["seconds"]


def trainers_scores(result):
    trainers = "joint_ppo", "mappo", "copac"
    yield "scenario, score", "steps", "fixed pair", *(f"`{name}`" for name in trainers)
    for row in result.rows("scores"):
        title = f"`{row['scenario']}`, {row['score'].replace('_', ' ')}"
        scores = (rounded(row[name], 3 if row["score"] == "accuracy" else 2) for name in ("fixed pair", *trainers))
        yield title, f"{row['steps']:,}", *scores


def trainers_gains(result):
    yield "scenario", "`mappo` less `joint_ppo`", "verdict", "`copac` less `joint_ppo`", "verdict"
    for scenario in result.values("scores", "scenario"):
        checks = (result.check(f"{scenario}: {name}") for name in ("mappo", "copac"))
        yield f"`{scenario}`", *(cell for check in checks for cell in (check["measured"], verdict(check)))


def transfer_within(result):
    yield "method", "mean (s.d.)", "range"
    for row in result.rows("within_subject"):
        method = re.sub(r"^\w+", r"`\g<0>`", row["method"])
        yield method, "{mean:.3f} ({sd:.3f})".format(**row), "{min:.2f} to {max:.2f}".format(**row)


def transfer_held_out(result):
    yield "method", "uses of the held-out subject", "synthetic epochs", "`bci4_2b`", "sampled cohort"
    for methods, on, uses in (
        (("csp_lda", "riemann"), "trials", "nothing"),
        (("csp_lda_aligned", "riemann_aligned"), "trials", "each recording's mean covariance"),
        (("lda", "policy"), "trials", "each recording's mean features"),
        (("lda", "policy"), "game", "its mean features"),
    ):
        for method in methods:
            cells = {row["cohort"]: row for row in result.rows("transfer", method=method, on=on)}
            cohorts = ("epochs", "bci4_2b", "sampled")
            scores = ("{mean:.3f} ({sd:.3f})".format(**cells[name]) if name in cells else "" for name in cohorts)
            yield f"`{method}`" + ", in the game" * (on == "game"), uses, *scores


def two_learners_agreement(result):
    """Without the verdicts, which are all by construction."""
    yield "quantity", "theory", "measured", "agrees"
    for check in result.checks:
        agrees = "yes" if check["holds"] else "no"
        yield check["claim"].partition(", to within")[0], check["published"], check["measured"], agrees


def two_learners_stability(result):
    yield "steps between updates (`every`)", "the decoder's highest stable rate"
    for row in result.rows("stability"):
        yield str(row["steps between updates"]), rounded(row["highest stable rate"], 3)

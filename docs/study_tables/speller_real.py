"""The tables of the study `speller_real`."""


def letters(result):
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


def gap(result):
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


def people(result):
    yield "person", "training AUC", "test AUC", "`refractory_depth`", "`refractory_seconds`"
    for row in result.rows("people"):
        yield row["person"], f"{row['training auc']:.3f}", f"{row['test auc']:.3f}", row["depth"], row["seconds"]

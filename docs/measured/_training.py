"""What the measurements that train share. Their rows are one for each seed."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

from coadapt.core.agents.agent import Agent
from coadapt.experiments import train
from coadapt.experiments.arms import LEARNING_ARMS, interaction, stored_pair, swap_partners
from coadapt.experiments.run_folder import RunFolder, unused
from coadapt.rllib.startup import ray_running

ARMS = {
    "nobody": "nobody",
    "decoder": "the decoder alone",
    "user": "the user alone",
    "both": "both",
    "interaction": "interaction: both - user - decoder + nobody",
    "swapped": "both, then the user meets the other seeds' decoders",
}


@contextmanager
def training():
    """Yields a function that trains a scenario, and returns its result and the files of its pair."""
    with tempfile.TemporaryDirectory() as folder, ray_running():

        def trained(scenario):
            out = unused(Path(folder, "run"))
            return train(scenario, out), stored_pair(RunFolder(out))

        yield trained


def accuracy(metrics):
    return metrics["accuracy"]["mean"]


def who_learns(trained, scenario, seeds):
    """Each seed's accuracies for `ARMS`, and each seed's run in which both learn."""
    rows, joint = [], {}
    for seed in seeds:
        runs = {arm: trained(scenario.updated({"seed": seed, "learn": arm})) for arm in LEARNING_ARMS}
        scores = {arm: result["after"]["accuracy"] for arm, (result, _) in runs.items()}
        scores["nobody"] = runs["both"][0]["before"]["accuracy"]
        scores["interaction"] = interaction(scores)
        rows.append({"seed": seed} | {arm: score["mean"] for arm, score in scores.items()})
        joint[seed] = runs["both"]
    pairs = {seed: pair for seed, (_, pair) in joint.items()}
    for row in rows:
        swaps = swap_partners(scenario.updated({"seed": row["seed"]}), pairs)
        row["swapped"] = [swap["score"]["mean"] for swap in swaps if swap["user_seed"] == row["seed"]]
    return rows, joint


def pushing(share):
    """A user that plays this multiple of the action which strengthens its pattern."""

    class Pushing(Agent):  # defining an agent registers it, which an import must not do
        def act(self, obs):
            return share * self.game.oracle("user")

    return Pushing()


def by_seed(rows, head, labels, digits=3):
    """A column for each seed, and a line for each key of `labels`."""

    def cell(value):
        return ", ".join(map(cell, value)) if isinstance(value, list) else f"{value:.{digits}f}"

    yield head, *(f"seed {row['seed']}" for row in rows)
    for key, label in labels.items():
        yield label, *(cell(row[key]) for row in rows)


def span(values, digits=3):
    """The least and the greatest value, or the one that both round to."""
    return " to ".join(dict.fromkeys(f"{end(values):.{digits}f}" for end in (min, max)))

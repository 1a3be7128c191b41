"""What the tags of the channel show when a user strengthens or weakens its own pattern."""

from coadapt.analysis.adaptation import Channel, Moments
from coadapt.core.episodes import evaluation_seed, play_episodes
from coadapt.experiments import load_scenario
from coadapt.experiments.figures import channel_figures
from docs.measured._training import pushing, span

SETTINGS = {"pushes": [1, 0, -0.5, -1], "episodes": 32}
SEEDS = range(3)
_DIGITS = {"score/now": 2, "alignment/cosine": 2, "encoder/separability": 2, "encoder/turn": 0}


def _play(push, seed):
    match, moments = load_scenario("motor_imagery").match(SETTINGS["episodes"], user=pushing(push)), Moments()

    def watch(actions, running):
        moments.add(*(part[running] for part in match.game.probe(actions["decoder"])[:3]))

    return float(play_episodes(match, evaluation_seed(seed), watch)["accuracy"].mean()), Channel(moments)


def measure():
    rows = []
    for seed in SEEDS:
        plays = {push: _play(push, seed) for push in SETTINGS["pushes"]}
        for push, (score, channel) in plays.items():
            rows.append({"push": push, "seed": seed, "score/now": score} | channel_figures(channel, plays[0][1]))
    return {"pushes": rows}


def pushes(result):
    yield "push", *(f"`{tag}`" for tag in _DIGITS)
    for push in result.settings["pushes"]:
        rows = result.rows("pushes", push=push)
        yield f"{push:g}", *(span([row[tag] for row in rows], digits) for tag, digits in _DIGITS.items())

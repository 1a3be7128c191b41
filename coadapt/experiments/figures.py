"""The TensorBoard tags that training and evaluation share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coadapt.analysis.adaptation import Channel
from coadapt.experiments.scenario import Scenario

CHANGE_TAGS = {"user": "change/encoder", "decoder": "change/decoder"}
_METRIC_TAGS = {
    "user_return": "return/user",
    "decoder_return": "return/decoder",
    "effort": "body/effort",
    "fatigue": "body/fatigue",
    "drift": "signal/drift",
}


def metric_figures(metrics: Mapping[str, float], score: str) -> dict[str, float]:
    """A game's metrics by tag. The one named `score` is also `score/now`."""
    figures = {_METRIC_TAGS.get(name, f"task/{name}"): value for name, value in metrics.items()}
    return figures | ({"score/now": metrics[score]} if score in metrics else {})


def channel_figures(channel: Channel, natural: Channel | None) -> dict[str, float]:
    """Those that have a value. `natural` is the natural user's channel in the same episodes."""
    figures = {"alignment/cosine": channel.alignment(), "encoder/separability": channel.separability()}
    if math.isnan(figures["encoder/separability"]):  # too few samples for any of them
        return {}
    if natural is not None and not math.isnan(natural.separability()):
        figures |= {"encoder/natural_separability": natural.separability(), "encoder/turn": channel.turn(natural)}
    return {tag: value for tag, value in figures.items() if math.isfinite(value)}


def board_settings(scenario: Scenario) -> dict[str, Any]:
    """What the HParams tab lists."""
    return scenario.model_dump() | scenario.agents | {"subject": Path(scenario.subject).name}

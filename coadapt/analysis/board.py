"""A run's TensorBoard events, on an axis of environment steps."""

import math
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from coadapt._support.errors import require

LAYOUT = {
    "1 Task": {
        "Score: the pair now, and nobody learning": r"^score/",
        "Success and reward since the last point of a sitting": r"^recent/",
        "Return of each agent": r"^return/",
        "Cross-play with the partner from half as many steps": r"^(cross_play/|score/now)",
    },
    "2 Adaptation": {
        "Change over a fixed lag": r"^change/(encoder|decoder)$",
        "Change from the start": r"^change/.*_from_start$",
        "Separability, beside the natural user's": r"^encoder/.*separability$",
        "Turn from the natural pattern, in degrees": r"^encoder/turn$",
        "Alignment of encoder and decoder": r"^alignment/",
        "Entropy of each policy": r"^entropy/",
    },
    "3 Body and signal": {"Effort and fatigue": r"^body/", "Drift": r"^signal/"},
    "4 Training": {
        "Accuracy of the ErrP critic and its detector": r"^errp/",
        "Steps per second": r"^speed/",
        "Critics' explained variance": r"^explained_variance/",
    },
}
"""The Custom Scalars tab: sections of charts, each with a pattern for the tags that it overlays."""


class Board:
    """Writes one run. Events after `start`, left by an attempt that was cut short, are hidden."""

    def __init__(self, folder: Path, start: int, settings: Mapping[str, Any], layout: bool = True) -> None:
        tensorboard = require("torch.utils.tensorboard", "train")
        self._summary = require("tensorboard.compat.proto.summary_pb2", "train").Summary
        self._writer = tensorboard.SummaryWriter(str(folder), purge_step=start + 1 if start else None)
        if start:
            return
        if layout:
            self._writer.add_custom_scalars(
                {
                    section: {title: ["Multiline", [tags]] for title, tags in charts.items()}
                    for section, charts in LAYOUT.items()
                }
            )
        # add_hparams() would open a second run. Written here, the table links to this run's own curves.
        flat = _flatten(settings)
        for summary in tensorboard.summary.hparams(flat, {})[1:]:
            self._writer.file_writer.add_summary(summary)
        self._writer.add_text("settings", "\n".join(f"    {key} = {value}" for key, value in flat.items()), 0)

    def scalars(self, step: int, values: Mapping[str, float]) -> None:
        for tag, value in values.items():
            if math.isfinite(value):
                self._writer.add_scalar(tag, value, step)

    def picture(self, step: int, tag: str, png: bytes) -> None:
        width, height = struct.unpack(">II", png[16:24])
        image = self._summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
        self._writer.file_writer.add_summary(self._summary(value=[self._summary.Value(tag=tag, image=image)]), step)

    def flush(self) -> None:
        self._writer.flush()

    def close(self) -> None:
        self._writer.close()


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= _flatten(value, f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = value if isinstance(value, str | int | float) else str(value)
    return flat

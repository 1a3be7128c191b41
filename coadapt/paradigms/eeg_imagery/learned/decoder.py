"""The steered classifier and its policy, as a decoder for games, replays and estimators."""

from pathlib import Path
from typing import Any, Literal

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Probability, checked
from coadapt.core.agents.policy import Policy, read_policy
from coadapt.paradigms.eeg_imagery.classifiers import Classifier
from coadapt.paradigms.eeg_imagery.decoders import CalibratedDecoder
from coadapt.paradigms.eeg_imagery.learned.steered import GAUGES, PAIR, Knobs, Steered
from coadapt.paradigms.eeg_imagery.online import Calibrated, Signals

SHIPPED = Path(__file__).with_name("policy.npz")
TRAINED_AS = "steering", "decoder"


def _read(policy: str | Path) -> Policy:
    found = read_policy(Path(policy).expanduser())
    if type(found) is not Policy or found.trained_as != TRAINED_AS:
        raise CoadaptError(f"{policy} is not a policy for the decoder 'learned'. Make one with 'coadapt retrain'.")
    if (len(found.layers[0][0]), len(found.layers[-1][1])) != (GAUGES.size, len(Knobs._fields)):
        raise CoadaptError(f"{policy} is a damaged policy file (it has the wrong size).")
    return found


class Learned(CalibratedDecoder):
    """`csp_lda` and `tangent_lr` together, with a trained policy that sets how they adapt.

    It never reads a label. It learns from its own `choices`, and with `refit="errp"` also from a detector's verdicts
    where there are any. A `recentre` takes the place of the policy's. `policy` is a file from `coadapt retrain`, or
    "hand_set" for the same classifier with its knobs left in the middle.
    """

    name = "learned"

    @checked
    def __init__(
        self,
        recentre: Probability | None = None,
        refit: Literal["errp", "choices", "none"] = "errp",
        policy: str | Path | None = None,
    ) -> None:
        self.recentre, self.refit, self.policy = recentre, refit, policy and str(policy)  # type: ignore[assignment]
        self._policy = None if policy == "hand_set" else _read(policy or SHIPPED)

    def classifier(self) -> Classifier:
        return PAIR

    def _fit_key(self) -> Any:
        return type(self)

    def _check_refit(self) -> None:
        """It does without verdicts where there are none."""

    def begin(self, classifier: Classifier, calibrated: Calibrated, streams: int) -> None:
        held = {"recentre": self.recentre, "weight": 0.0 if self.refit == "none" else None}
        self.steered = Steered(calibrated, streams, {knob: value for knob, value in held.items() if value is not None})
        self._steer()

    def forget(self, rows: Rows) -> None:
        self.steered.forget(rows)
        self._steer()

    def choose(self, signals: Signals) -> Array:
        return self.steered.choose(signals)

    def adapt(self, labels: Array | None, flagged: Array | None) -> None:
        if flagged is None or not self.hears_verdicts:
            self.steered.adapt(np.zeros(len(self.steered.action)))
        else:
            self.steered.adapt(np.where(flagged, -1, 1))
        self._steer()

    def _steer(self) -> None:
        if self._policy is not None and (due := self.steered.due).any():
            self.steered.action[due] = self._policy.outputs(GAUGES.pack(self.steered.gauges())[due]).clip(-1, 1)

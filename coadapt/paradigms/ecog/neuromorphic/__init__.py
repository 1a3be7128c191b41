"""The neuromorphic actor-critic decoder of Rusev et al. (2025), on plain arrays with a leading axis of N decoders.

decoder = NeuromorphicDecoder(positions, sfreq, seeds=range(5))
days = [Day(decoder.encode(signal), desired, satisfied) for signal, desired, satisfied in recordings]
results = compare(decoder.heads, days[:7], days[7:])        # {("TA1", "TE1"): [Outputs of each test day], ...}
scores(days[7].desired, results["TA1", "TE2"][0].action)    # balanced accuracy and F-scores, (N,) each
"""

from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.heads import ActorCritic, Outputs
from coadapt.paradigms.ecog.neuromorphic.protocols import APPROACHES, EXPERIMENTS, Day, compare, run_test, scores, train
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings

__all__ = [
    "APPROACHES",
    "EXPERIMENTS",
    "ActorCritic",
    "Day",
    "NeuromorphicDecoder",
    "NeuromorphicSettings",
    "Outputs",
    "compare",
    "run_test",
    "scores",
    "train",
]

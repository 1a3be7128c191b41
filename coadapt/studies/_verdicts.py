"""From a measurement with its 95% interval to a verdict. Too little data gives "inconclusive", never "holds"."""

from typing import Literal

from coadapt.analysis.statistics import Estimate, above

Verdict = Literal["holds", "fails", "inconclusive", "by construction"]


def exceeds(value: Estimate, level: float = 0.0, *, least: float = 0.0) -> Verdict:
    """For a claim that `value` is above `level`.

    It holds if the whole interval is. It fails if the interval ends below `level + least`, where `least` is the
    smallest excess that would matter.
    """
    high = value["ci95"][1]
    if above(value, level):
        return "holds"
    return "fails" if high is not None and high <= level + least else "inconclusive"


def equivalent(value: Estimate, bound: float, centre: float = 0.0) -> Verdict:
    """For a claim of no effect, or of agreement: it holds if the whole interval is within `bound` of `centre`.

    It fails if the whole interval is outside that range.
    """
    low, high = value["ci95"]
    if low is None or high is None:
        return "inconclusive"
    if centre - bound <= low and high <= centre + bound:
        return "holds"
    return "fails" if low > centre + bound or high < centre - bound else "inconclusive"


def all_of(*verdicts: Verdict) -> Verdict:
    """For a claim that needs all of these."""
    return "fails" if "fails" in verdicts else "inconclusive" if "inconclusive" in verdicts else "holds"

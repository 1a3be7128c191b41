"""Verdicts that count only if a control has worked."""

from coadapt.studies._findings import Check
from coadapt.studies._verdicts import Verdict


def gated(verdict: Verdict, control: Check) -> Verdict:
    """Unless the `control` holds, the measurement says nothing for or against the claim."""
    return verdict if control.holds else "inconclusive"

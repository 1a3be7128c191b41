"""One folder for each built-in paradigm, and the names with which to write one outside the package."""

from coadapt.analysis.calibration_page import Page
from coadapt.analysis.statistics import estimate
from coadapt.core.paradigm import Calibrator, Paradigm
from coadapt.core.view import View
from coadapt.envs.registration import register
from coadapt.recordings.fitting import Fit, provenance

__all__ = ["Calibrator", "Fit", "Page", "Paradigm", "View", "estimate", "provenance", "register"]

"""Scenarios, training runs and evaluation."""

from coadapt._support.moved import forward
from coadapt.experiments.evaluation import evaluate
from coadapt.experiments.scenario import Scenario, load_scenario
from coadapt.experiments.training import train

__all__ = ["Scenario", "evaluate", "load_scenario", "train"]


__getattr__ = forward(__name__)

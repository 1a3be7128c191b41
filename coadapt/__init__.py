"""A lab in which a simulated brain-computer-interface user and a decoder learn together.

Importing the package registers its Gymnasium environments. Everything else loads on first use.
"""

import importlib
import itertools
from typing import TYPE_CHECKING, Any

from coadapt._support import moved
from coadapt._support.errors import CoadaptError
from coadapt._support.lazy import lazy_names
from coadapt._support.version import __version__ as __version__
from coadapt.core.registry import BUILT_IN
from coadapt.envs.registration import register_views

if TYPE_CHECKING:
    from coadapt.core.subject_catalog import load_subject
    from coadapt.envs.batched import batched_env
    from coadapt.envs.parallel import parallel_env
    from coadapt.envs.role_view import decoder_view, user_view
    from coadapt.experiments.calibration import calibrate
    from coadapt.experiments.comparison import compare
    from coadapt.experiments.evaluation import evaluate
    from coadapt.experiments.replay import replay
    from coadapt.experiments.scenario import load_scenario
    from coadapt.paradigms.eeg_imagery.estimator import OnlineClassifier
    from coadapt.signals import SignalPipeline

__all__ = [
    "CoadaptError",
    "OnlineClassifier",
    "SignalPipeline",
    "batched_env",
    "calibrate",
    "compare",
    "decoder_view",
    "evaluate",
    "load_scenario",
    "load_subject",
    "parallel_env",
    "replay",
    "user_view",
]

_HOMES = {
    "OnlineClassifier": "paradigms.eeg_imagery.estimator",
    "SignalPipeline": "signals",
    "batched_env": "envs.batched",
    "calibrate": "experiments.calibration",
    "compare": "experiments.comparison",
    "decoder_view": "envs.role_view",
    "evaluate": "experiments.evaluation",
    "load_scenario": "experiments.scenario",
    "load_subject": "core.subject_catalog",
    "parallel_env": "envs.parallel",
    "replay": "experiments.replay",
    "user_view": "envs.role_view",
}


def __getattr__(name: str) -> Any:
    if name in ("agents", "experiments", "games", "paradigms", "recordings", "signals", "subjects"):
        return importlib.import_module(f"coadapt.{name}")
    return lazy_names(__name__, _HOMES)(name)


moved.forward_imports()
register_views(itertools.chain(*BUILT_IN.values()))

"""The module paths of earlier releases, which programs and RLlib's checkpoints still name.

Nothing in the package imports these paths, so the table adds no arrow between its layers.
"""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED = {
    "agents.agent": "core.agents.agent",
    "agents.bandits": "core.agents.bandits",
    "agents.catalog": "core.catalog",
    "agents.choice": "core.agents.choice",
    "agents.cursor_adaptive": "paradigms.spikes.adaptive_decoders",
    "agents.cursor_decoders": "paradigms.spikes.decoders",
    "agents.cursor_users": "paradigms.spikes.users",
    "agents.imagery_user": "paradigms.motor_imagery.users",
    "agents.lda": "paradigms.motor_imagery.decoders core.agents.refit_lda signals.discriminant",
    "agents.linear": "paradigms.linear.agents",
    "agents.neuromorphic": "paradigms.ecog.neuromorphic",
    "agents.neuromorphic.*": "paradigms.ecog.neuromorphic.*",
    "agents.policy": "core.agents.policy",
    "agents.runner": "paradigms.ecog.decoders paradigms.ecog.users",
    "agents.runner_neuromorphic": "paradigms.ecog.neuromorphic_agents",
    "agents.scripted": "core.agents.scripted",
    "agents.smr": "paradigms.smr.decoders",
    "agents.speller": "paradigms.p300.decoders paradigms.p300.users",
    "envs:Match": "core.match",
    "envs.actions": "core.actions",
    "envs.cursor_control": "paradigms.spikes.views",
    "envs.decoder_adapt": "paradigms.motor_imagery.views",
    "envs.match": "core.match",
    "envs.speller_nav": "paradigms.p300.views",
    "envs.view": "core.view",
    "envs.view_game": "core.view_game",
    "experiments.calibration.calibrating": "experiments.calibration",
    "experiments.calibration.figure": "analysis.calibration_page",
    "experiments.calibration.paradigms": "core.paradigm",
    "experiments.calibration.playing": "paradigms.motor_imagery.figure paradigms.p300.figure paradigms.errp.figure "
    "paradigms.spikes.figure paradigms.smr.figure",
    "experiments.eeg_export": "paradigms.smr.export",
    "experiments.mouse": "experiments.sessions",
    "experiments.mouse.session": "experiments.sessions paradigms.smr.mouse core.paradigm",
    "experiments.mouse.window": "paradigms.smr.window",
    "experiments.outputs": "_support.outputs",
    "experiments.pseudo_online": "paradigms.ecog.pseudo_online",
    "experiments.smr_protocol": "paradigms.smr.mouse",
    "experiments.studies": "studies",
    "experiments.studies.*": "studies.*",
    "experiments.studies.sittings": "studies._sittings",
    "experiments.studies.smr_sessions": "studies._smr_sessions",
    "experiments.studies.study": "studies._running studies._findings",
    "experiments.surrogate": "paradigms.motor_imagery.surrogate_checks",
    "experiments.transfer": "studies._transfer",
    "games.body": "core.body",
    "games.canvas": "core.canvas",
    "games.cursor_v0": "paradigms.spikes.game",
    "games.cursor_v0.*": "paradigms.spikes.*",
    "games.detectors": "core.detectors",
    "games.game": "core.game",
    "games.layout": "core.layout",
    "games.linear_v0": "paradigms.linear.game",
    "games.motor_imagery_v0": "paradigms.motor_imagery.game",
    "games.registry": "core.registry core.catalog envs.parallel",
    "games.runner_v0": "paradigms.ecog.game",
    "games.runner_v0.*": "paradigms.ecog.*",
    "games.smr_cursor_v0": "paradigms.smr.game paradigms.smr.options",
    "games.smr_cursor_v0.*": "paradigms.smr.*",
    "games.snake_board": "paradigms.motor_imagery.snake_board",
    "games.snake_v0": "paradigms.motor_imagery.snake",
    "games.speller_matrix": "paradigms.p300.matrix",
    "games.speller_v0": "paradigms.p300.game",
    "recordings:fit_motor_imagery": "paradigms.motor_imagery.fit",
    "recordings.baselines": "paradigms.motor_imagery.baselines",
    "recordings.csv_files": "recordings.formats.csv",
    "recordings.delimited": "recordings.formats.delimited",
    "recordings.evoked:fit_errp": "paradigms.errp.fit",
    "recordings.evoked:fit_p300": "paradigms.p300.fit",
    "recordings.matlab": "recordings.formats.arrays recordings.formats.array_trials",
    "recordings.motor_imagery": "paradigms.motor_imagery.fit",
    "recordings.smr": "paradigms.smr.fit",
    "recordings.spike_files": "paradigms.spikes.bins",
    "recordings.spikes": "paradigms.spikes.fit",
    "recordings.surrogate:as_subject": "paradigms.motor_imagery.surrogate",
    "recordings.surrogate.products:as_subject": "paradigms.motor_imagery.surrogate",
    "recordings.synthetic": "paradigms.motor_imagery.synthetic",
    "recordings.variables": "recordings.formats.variables",
    "subjects.catalog": "core.subject_catalog",
    "subjects.cohort": "core.cohort",
    "subjects.ecog": "paradigms.ecog.subject",
    "subjects.errp": "paradigms.errp.subject",
    "subjects.linear": "paradigms.linear.subject",
    "subjects.motor_imagery": "paradigms.motor_imagery.subject",
    "subjects.p300": "paradigms.p300.subject",
    "subjects.smr": "paradigms.smr.subject",
    "subjects.spikes": "paradigms.spikes.subject",
    "subjects.subject": "core.subject core.subject_catalog",
    "subjects.surrogate": "paradigms.motor_imagery.surrogate",
}
"""For each old `module` or `module:name` below `coadapt`, the modules that now hold it. `*` is any one name."""


def _homes(path: str) -> list[str]:
    old = path.removeprefix("coadapt.")
    package, _, last = old.rpartition(".")
    if old in MOVED:
        return [f"coadapt.{home}" for home in MOVED[old].split()]
    home = f"coadapt.{MOVED.get(f'{package}.*', '')}".replace("*", last)
    return [home] if f"{package}.*" in MOVED and ":" not in last and importlib.util.find_spec(home) else []


def forward(module: str) -> Callable[[str], Any]:
    """A `__getattr__` that finds the names and the modules that `module` has lost."""

    def find(name: str) -> Any:
        if name == "__path__" and any(f"coadapt.{old}".startswith(f"{module}.") for old in MOVED):
            return []  # it was a package, and Python imports nothing below a module without a path
        if not name.startswith("__"):
            for home in map(importlib.import_module, _homes(f"{module}:{name}") or _homes(module)):
                if name in vars(home):
                    return vars(home)[name]
            if _homes(f"{module}.{name}"):
                return importlib.import_module(f"{module}.{name}")
        raise AttributeError(f"module '{module}' has no attribute '{name}'")

    return find


class _OldPaths:
    """Makes a module for each old path that has no file."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        # A folder that an update left behind with only its caches is no file.
        if not name.startswith("coadapt.") or getattr(PathFinder.find_spec(name, path), "has_location", False):
            return None
        return ModuleSpec(name, self, is_package=True) if _homes(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(_homes(module.__name__)):
            names = vars(importlib.import_module(home))
            vars(module).update({name: value for name, value in names.items() if name == "__all__" or name[:2] != "__"})
        vars(module)["__getattr__"] = forward(module.__name__)


def forward_imports() -> None:
    sys.meta_path.insert(0, _OldPaths())

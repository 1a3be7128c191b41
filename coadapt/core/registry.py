"""The paradigms, by name. This is the only module that loads one."""

import functools
import importlib
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coadapt.core.paradigm import Calibrator, Paradigm

BUILT_IN: dict[str, tuple[str, ...]] = {
    "motor_imagery": ("coadapt/DecoderAdapt-v0",),
    "spikes": ("coadapt/CursorControl-v0", "coadapt/CursorControl-v1"),
    "p300": ("coadapt/SpellerNav-v0", "coadapt/SpellerNav-v1"),
    "smr": (),
    "ecog": (),
    "linear": (),
    "errp": (),
    "eeg_imagery": (),
    "ssvep": (),
}
"""The folders of `coadapt.paradigms`, with the views that Gymnasium must know of before any is loaded."""
DEFAULT = next(iter(BUILT_IN))
"""The paradigm that is meant where none is named."""
ENTRY_POINTS = "coadapt.paradigms"
OWN: dict[str, "Paradigm"] = {}
"""The paradigms from outside the package. One takes the place of a built-in paradigm of its name."""


def paradigms() -> dict[str, "Paradigm"]:
    """Every paradigm, the built-in ones first."""
    _load_installed()
    return _built_in() | OWN


def calibrators() -> dict[str, "Calibrator"]:
    """How to fit each paradigm that can be fitted to recordings."""
    return {name: paradigm.calibrator for name, paradigm in paradigms().items() if paradigm.calibrator}


@functools.cache
def _built_in() -> dict[str, "Paradigm"]:
    return {name: importlib.import_module(f"coadapt.paradigms.{name}").PARADIGM for name in BUILT_IN}


@functools.cache
def _load_installed() -> None:
    """Import the modules that installed packages name, which then register their paradigms."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:  # one broken package must not take the built-in games with it
            warnings.warn(f"The paradigm '{entry.name}' ({entry.value}) failed to load: {error!r}", stacklevel=1)

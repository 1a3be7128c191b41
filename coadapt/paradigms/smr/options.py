"""The EEG cursor's options and its two clocks."""

from typing import Any, Literal

from pydantic import Field

from coadapt.core.game import GameOptions

FPS = 30
SFREQ = 250


def frames(seconds: float) -> int:
    return round(seconds * FPS)


class SMRCursorOptions(GameOptions):
    task: Literal["1d", "2d", "pursuit"] = "1d"
    """Reach the left or right edge, reach one of four edges, or follow a wandering target."""
    trials: int = Field(default=24, ge=1, le=10_000)
    """Scored trials in a run, which is one episode."""
    practice: int = Field(default=1, ge=0, le=100)
    """Unscored trials before them. The `burg` decoder calibrates on a run's first trial."""
    rest: float = Field(default=3.0, ge=0.1, le=600)
    """Seconds of blank screen that begin a trial."""
    preparation: float = Field(default=2.0, ge=0, le=600)
    """Seconds in which the target shows and the cursor does not yet move."""
    feedback: float = Field(default=6.0, ge=0.1, le=3600)
    """Seconds of control after which a trial times out. A pursuit always lasts this long."""
    latency: float = Field(default=0.1, ge=0, le=5)
    """Seconds by which the simulated user sees the display late. Parallel moves add a frame to the loop."""
    snr: float | None = Field(default=None, gt=0, le=1000)
    """A mu source's standard deviation over a background source's, in place of the subject's own value."""
    head: Any = "sphere"
    """The lead field: the shipped `sphere`, an `mne.Forward`, or its `-fwd.fif` file."""
    window: float = Field(default=0.5, ge=0.2, le=10)
    """Seconds of EEG behind each band power."""
    raw_eeg: bool = False
    """The decoder also observes the newest samples of every channel."""

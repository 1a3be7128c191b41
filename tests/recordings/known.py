"""One known recording, to be written in any format, and a check that the same trials came back."""

from dataclasses import dataclass, replace

import numpy as np

from coadapt.recordings import read_trials

WINDOW = (0.0, 1.0)


@dataclass(frozen=True)
class Known:
    signal: np.ndarray
    """(channels, samples), in microvolts: noise, and after each cue a wave on the channel of its class."""
    names: list
    sfreq: float
    cues: np.ndarray
    """The sample of each cue in the whole recording, which is its column in `signal` until some are lost."""
    labels: list
    samples: np.ndarray
    """The sample of the whole recording that each column of `signal` is."""

    @property
    def times(self):
        return self.samples / self.sfreq

    @property
    def onsets(self):
        return self.cues / self.sfreq

    @property
    def columns(self):
        """The column of each cue in `signal`, or -1 if its sample is lost."""
        return np.where(np.isin(self.cues, self.samples), np.searchsorted(self.samples, self.cues), -1)

    def without(self, *spans):
        """The recording after losing the samples of each (first, end)."""
        kept = np.ones(len(self.samples), bool)
        for first, end in spans:
            kept &= (self.samples < first) | (self.samples >= end)
        return replace(self, signal=self.signal[:, kept], samples=self.samples[kept])

    def with_gaps(self, rng, count=3, seconds=(0.05, 4.0)):
        """The recording with gaps at random places, whose lengths are spread evenly on a log scale."""
        lengths = np.ceil(np.exp(rng.uniform(*np.log(seconds), count)) * self.sfreq).astype(int)
        firsts = rng.integers(self.cues[0], self.cues[-3], count)
        return self.without(*zip(firsts, firsts + lengths, strict=True))

    def trials(self, window=WINDOW):
        """The (trials, channels, samples) that no gap touches between their cue and their end, and their labels."""
        start, end = (round(edge * self.sfreq) for edge in window)
        whole = [np.isin(np.arange(cue + min(start, 0), cue + max(end, 2)), self.samples).all() for cue in self.cues]
        data = [self.signal[:, at + start : at + end] for at in self.columns[whole]]
        return np.array(data), [label for label, kept in zip(self.labels, whole, strict=True) if kept]

    def check(self, trials, window=WINDOW, atol=0.06):
        """Assert that unfiltered `trials` are these, sample for sample, to `atol` microvolts."""
        data, labels = self.trials(window)
        assert (list(trials.channels), trials.sfreq) == (self.names, self.sfreq)
        assert [trials.classes[label] for label in trials.labels] == labels
        np.testing.assert_allclose(trials.data * 1e6, data, atol=atol)

    def check_file(self, path, events=None, window=WINDOW, atol=0.06, **arrays):
        """Read a file with these keys of `ArrayFormat`, check its trials and return them."""
        trials = read_trials(path, events, band=None, window=window, arrays=arrays)
        self.check(trials, window, atol)
        return trials


def known(seed=0, *, names=("C3", "Cz", "C4"), sfreq=100.0, classes=("left", "right"), trials=12, apart=2.0):
    """Cues are about `apart` seconds apart, classes are equally frequent, and the whole lasts whole seconds."""
    rng = np.random.default_rng(seed)
    cues = np.round((2 + apart * np.arange(trials) + rng.uniform(0, 0.2 * apart, trials)) * sfreq).astype(int)
    codes = rng.permutation(np.arange(trials) % len(classes))
    signal = rng.normal(0, 5, (len(names), round(np.ceil(4 + apart * trials) * sfreq)))
    wave = 25 * np.sin(2 * np.pi * 11 * np.arange(round(0.75 * apart * sfreq)) / sfreq)
    for cue, code in zip(cues, codes, strict=True):
        signal[-code % len(names), cue : cue + len(wave)] += wave
    labels = [str(classes[code]) for code in codes]
    return Known(signal.round(1), list(names), float(sfreq), cues, labels, np.arange(signal.shape[1]))

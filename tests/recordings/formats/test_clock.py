"""Rates and gaps from time stamps, against the times at which the samples were made."""

import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.recordings.formats.clock import read_clock


def bunched(times, size):
    """Each sample is stamped when the last of its bunch arrives."""
    return times[np.minimum(np.arange(len(times)) // size * size + size - 1, len(times) - 1)]


def stalled(times, rng):
    """Nothing arrives for 3 s, and then all of it at once."""
    return np.where((times > times[240]) & (times < times[990]), times[990], times)


STAMPS = {  # How the stamps are made, the fewest bunches of 12 that a gap loses, and the samples that a cue may be off.
    "exact": (lambda times, rng: times, 1, 0),
    "milliseconds": (lambda times, rng: times.round(3), 1, 0),
    "jittered": (lambda times, rng: times + rng.normal(0, 0.003, len(times)), 1, 1),
    "bunched": (lambda times, rng: bunched(times, 12), 1, 0),
    "bunched and late": (lambda times, rng: bunched(times + rng.exponential(0.005, len(times)), 12), 2, 2),
    "late by chunks": (lambda times, rng: times + rng.uniform(0, 0.02, len(times) // 12).repeat(12), 2, 4),
    "stalled": (stalled, 1, 0),
}


@pytest.mark.parametrize("kind", STAMPS)
def test_the_rate_and_every_gap_are_found(kind):
    stamp, least, off = STAMPS[kind]
    for seed in range(12):
        rng = np.random.default_rng(seed)
        gaps = np.sort(rng.choice(np.arange(100, 950, 10), seed % 6, replace=False)) * 12
        steps = np.ones(12_000)
        steps[gaps] += 12 * np.round(least * np.exp(rng.uniform(0, 8, len(gaps))))
        times = 1.7e9 + np.cumsum(steps) / 250.04
        clock = read_clock("a", stamp(times, rng))
        assert (clock.sfreq, clock.gaps.tolist(), len(clock.notes)) == (250, gaps.tolist(), len(gaps) > 0)
        cues = np.arange(1205, 11_900, 120)
        assert np.abs(clock.samples(times[cues]) - cues).max() <= off


def test_frequent_losses_of_one_sample_or_many_leave_the_rate():
    for lost, every in ((1, 50), (30, 300), (5, 20)):
        samples = np.flatnonzero(np.arange(6000) % every < every - lost)
        clock = read_clock("a", samples / 250)
        assert (clock.sfreq, len(clock.gaps)) == (250, 6000 // every - 1)


def test_times_in_a_gap_and_outside():
    clock = read_clock("a", np.r_[0:500, 900:1500] / 100)
    assert clock.samples([-1, 0, 4.99, 5.5, 8.9, 9, 14.99, 16]).tolist() == [-1, 0, 499, 499, 499, 500, 1099, -1]
    assert clock.notes == ("a has a gap of 4 s. Trials that a gap touches are left out.",)


def test_a_clock_that_is_set_back_or_stands_still():
    clock = read_clock("a", np.r_[0:900, 0:700] / 128)
    assert (clock.sfreq, clock.gaps.tolist()) == (128, [900]) and "jumps back" in clock.notes[0]
    with pytest.raises(CoadaptError, match="do not advance"):
        read_clock("a", np.zeros(100))

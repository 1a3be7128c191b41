"""Rollouts as nested dicts of arrays, and as the padded sequences on which a recurrent network is trained."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from coadapt._support.arrays import Array


def combined(parts: Sequence[Any], combine: Callable[[Any], Any]) -> Any:
    """Nested dicts of one shape as one, with `combine` applied to each list of their leaves."""
    if isinstance(parts[0], dict):
        return {name: combined([part[name] for part in parts], combine) for name in parts[0]}
    return combine(parts)


def joined(parts: Sequence[Any], axis: int = 0) -> Any:
    return parts[0] if len(parts) == 1 else combined(parts, lambda arrays: np.concatenate(arrays, axis))


def mapped(nest: Any, function: Callable[[Any], Any]) -> Any:
    return combined([nest], lambda leaves: function(leaves[0]))


def sequences(ended: Array, longest: int) -> tuple[Array, Array, Array]:
    """Cut (T, N) steps after each episode's end, and at every multiple of `longest`.

    Returns the (B, L) step and the (B, 1) game of each entry of the B sequences, and a (B, L) mask that is false for
    padding. Padding repeats a sequence's last step, so that all that is computed from it is finite.
    """
    first = np.roll(ended, 1, axis=0)
    first[::longest] = True
    starts = np.flatnonzero(first.T)
    lengths = np.diff(starts, append=ended.size)[:, None]
    games, steps = np.divmod(starts[:, None], len(ended))
    places = np.arange(lengths.max())
    return steps + np.minimum(places, lengths - 1), games, places < lengths

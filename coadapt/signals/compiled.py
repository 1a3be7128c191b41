"""Machine code for the loops that NumPy cannot batch, where the `fast` extra has brought numba."""

import functools
from collections.abc import Callable
from typing import Any

Loop = Callable[..., Any]


@functools.cache
def compiled(loop: Loop, reorder: bool = False) -> Loop | None:
    """`loop`, compiled at its first call. None without numba, or with `NUMBA_DISABLE_JIT=1`: then use NumPy.

    With `reorder`, sums may be taken in any order, which is quicker and changes their rounding.
    """
    try:
        from numba import config, njit
    except ImportError:  # also raised by a numba that is older than the installed NumPy
        return None
    if getattr(config, "DISABLE_JIT", False):
        return None
    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"} if reorder else False}
    try:
        result: Loop = njit(loop, cache=True, **options)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        result = njit(loop, **options)
    return result

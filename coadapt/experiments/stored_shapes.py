"""What the JSON files of runs and sweeps must hold, so that a damaged one is named and not tripped over.

A shape is a type, a list of one shape for all items, a tuple of a shape for each, or a table of shapes.
In a table, `str` stands for every key, and a key that ends in ? may be absent.
"""

from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError

_NUMBER = int | float
_FIGURE = int | float | None
_ESTIMATE = {"mean": _FIGURE, "ci95": (_FIGURE, _FIGURE)}
_METRICS: dict[Any, Any] = {str: _ESTIMATE}
_CURVE = [(_FIGURE, _METRICS)]
_RECORD = {
    "steps": int,
    "figures": {str: _FIGURE, "score/now": _FIGURE, "score/baseline": _FIGURE},
    "score_ci95?": (_FIGURE, _FIGURE),
    "patterns?": {str: [_NUMBER]},
}
PROGRESS = {"steps": int, "seconds": _NUMBER, "history": [_RECORD]}
SWEEP = {"plan": dict, "copies?": {str: str}, "versions?": dict}
TRIAL = {"point": int, "values": dict, "seed": int, "error?": str, "metrics?": _METRICS, "curve?": _CURVE}


def result_shape(score: str) -> dict[Any, Any]:
    metrics = {**_METRICS, score: _ESTIMATE}
    return {"steps": int, "before": metrics, "after": metrics, "history": [_RECORD], "versions?": dict}


def arms_shape(score: str, swapped: bool) -> dict[Any, Any]:
    shape = {"experiment": str, "curves": {str: [(_FIGURE, {**_METRICS, score: _ESTIMATE})]}}
    return shape | ({"swapped": [{"user_seed": int, "decoder_seed": int, "score": _ESTIMATE}]} if swapped else {})


def check_shape(content: Any, shape: Any, path: Path, mend: str) -> None:
    if flaw := _flaw(content, shape, ""):
        raise CoadaptError(f"{path} is damaged: {flaw}. {mend}")


def _flaw(value: Any, shape: Any, place: str) -> str | None:
    """The first way in which `value` departs from `shape`."""
    inside: list[tuple[Any, Any, Any]] = []
    if isinstance(shape, dict) and isinstance(value, dict):
        for key, own in shape.items():
            if key is str:
                inside += [(name, item, own) for name, item in value.items()]
            elif (name := key.removesuffix("?")) in value:
                inside.append((name, value[name], own))
            elif name == key:
                return f"it has no '{place}{key}'"
    elif isinstance(shape, list) and isinstance(value, list):
        inside = [(at, item, shape[0]) for at, item in enumerate(value)]
    elif isinstance(shape, tuple) and isinstance(value, list) and len(value) == len(shape):
        inside = [(at, item, shape[at]) for at, item in enumerate(value)]
    elif isinstance(shape, dict | list | tuple) or not isinstance(value, shape):
        return f"'{place.rstrip('.')}' cannot be {str(value)[:30]}"
    return next(filter(None, (_flaw(item, own, f"{place}{key}.") for key, item, own in inside)), None)

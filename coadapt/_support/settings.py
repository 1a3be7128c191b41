"""Typed settings whose mistakes come out as one clear line."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ParamSpec, Self, TypeVar, get_type_hints

import pydantic
from pydantic import Field

from coadapt._support.errors import CoadaptError, unknown_keyword

Probability = Annotated[float, Field(ge=0, le=1)]
NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Magnitude = Annotated[float, Field(ge=0, le=1e6)]
"""A size or a rate, bounded so that float32 arithmetic on it cannot overflow."""
TimeConstant = Annotated[float, Field(ge=1e-6, le=1e12)]
Count = Annotated[int, Field(ge=1)]
Names = Annotated[tuple[str, ...], pydantic.BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
"""Several names, or one alone."""

P = ParamSpec("P")
T = TypeVar("T")

_RULES = pydantic.ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)


class Settings(pydantic.BaseModel):
    """A frozen, typed group of settings. A field's docstring is its description in the docs."""

    model_config = pydantic.ConfigDict(
        **_RULES, extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any], owner: str) -> Self:
        """Validate `values`; `owner` names what they configure, for the error message."""
        try:
            return cls.model_validate(dict(values))
        except pydantic.ValidationError as error:
            raise _explain(error, owner, cls.model_fields) from None


def _explain(error: pydantic.ValidationError, owner: str, known: Iterable[str], key: str = "") -> CoadaptError:
    problem = error.errors()[0]
    key = key or (str(problem["loc"][0]) if problem["loc"] else "")
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, CoadaptError):
        return cause
    if problem["type"] == "extra_forbidden":
        return unknown_keyword(owner, key, known)
    if problem["type"] == "missing" and len(problem["loc"]) == 1 and isinstance(problem["loc"][0], str):
        return CoadaptError(f"{owner} needs a value for '{key}'.")
    reason = str(cause or problem["msg"]).replace("Input should", "it should")
    if not key:
        return CoadaptError(f"{owner}: {reason}.")
    shown = " ".join(repr(problem["input"]).split())[:80]
    return CoadaptError(f"{owner}: {key}={shown} is not possible: {reason}.")


def check_arguments(function: Callable[..., Any], arguments: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Keyword arguments for `function`, converted to and checked against its annotations."""
    parameters = inspect.signature(function).parameters
    open_ended = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    names = [name for name, p in parameters.items() if name != "self" and p.kind is not p.VAR_POSITIONAL]
    result = dict(arguments)
    for name, value in arguments.items():
        if name not in names and not open_ended:
            raise unknown_keyword(owner, name, names)
        if (adapter := _adapters(function).get(name)) is not None:
            try:
                result[name] = adapter.validate_python(value)
            except pydantic.ValidationError as error:
                raise _explain(error, owner, names, name) from None
    return result


@functools.cache
def _adapters(function: Callable[..., Any]) -> dict[str, pydantic.TypeAdapter[Any]]:
    hints = get_type_hints(function, include_extras=True)
    return {
        name: pydantic.TypeAdapter(hint, config=_RULES)
        for name, hint in hints.items()
        if name != "return" and not _is_record(hint)
    }


def _is_record(hint: Any) -> bool:
    return hasattr(hint, "__dataclass_fields__") or hasattr(hint, "model_fields")


def checked(init: Callable[P, None]) -> Callable[P, None]:
    """Decorate an `__init__` so that its arguments are validated against its annotations."""
    names = list(inspect.signature(init).parameters)[1:]

    @functools.wraps(init)
    def wrapper(self: Any, *args: Any, **kwargs: Any) -> None:
        if len(args) > len(names):
            raise TypeError(f"{type(self).__name__} takes at most {len(names)} arguments")
        given = dict(**dict(zip(names, args, strict=False)), **kwargs)
        call: Any = init
        call(self, **check_arguments(init, given, type(self).__name__))

    return wrapper  # type: ignore[return-value]


def construct(cls: type[T], arguments: Mapping[str, Any], owner: str) -> T:
    """Build `cls` from keys that a user typed."""
    parameters = inspect.signature(cls).parameters
    if arguments and not parameters:
        raise CoadaptError(f"{owner} has no settings, but was given '{next(iter(arguments))}'.")
    values = check_arguments(cls.__init__, arguments, owner) if arguments else {}
    for name, p in parameters.items():
        if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) and name not in values:
            raise CoadaptError(f"{owner} needs a value for '{name}'.")
    return cls(**values)

"""scikit-learn estimators as decoders, in the games of the paradigms that offer it."""

import contextlib
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.core.agents.agent import Agent
from coadapt.core.game import Game
from coadapt.core.registry import paradigms


def is_estimator(value: Any) -> bool:
    """Whether it is an object that can be fitted and can predict. A pipeline of transformers alone is not."""
    return not isinstance(value, type) and all(callable(getattr(value, name, None)) for name in ("fit", "predict"))


@contextlib.contextmanager
def in_one_line(name: str, task: str, mend: str) -> Iterator[None]:
    """Whatever the estimator of the decoder `name` raises at its `task` becomes a user's error."""
    try:
        yield
    except Exception as error:
        reason = textwrap.shorten(str(error), 200, placeholder="...").rstrip(".")
        raise CoadaptError(
            f"The decoder '{name}' failed to {task}: {type(error).__name__}: {reason}. {mend}"
        ) from error


def _bases() -> list[type[Agent]]:
    return [paradigm.estimator_decoder for paradigm in paradigms().values() if paradigm.estimator_decoder]


def _subclass(base: type[Agent], estimator: Any, name: str, module: str) -> type[Agent]:
    def reduce(self: Agent) -> tuple[Any, ...]:
        """Pickle cannot find such a class by its name."""
        return _blank, (base, estimator, name), vars(self)

    members = {"name": name, "estimator": estimator, "__module__": module, "__reduce__": reduce}
    return type(base.__name__, (base,), members)


def _blank(base: type[Agent], estimator: Any, name: str) -> Agent:
    return object.__new__(_subclass(base, estimator, name, __name__))


def decoder_class(estimator: Any, game: type[Game], role: str) -> type[Agent]:
    """The agent that plays `role` in `game` with copies of `estimator`."""
    for base in _bases():
        if role in base.roles and issubclass(game, base.plays):
            return _subclass(base, estimator, type(estimator).__name__, __name__)
    able = [cls.name for record in paradigms().values() if record.estimator_decoder for cls in record.games]
    raise CoadaptError(f"An estimator cannot be the {role} of {game.name}. It can be the decoder of {', '.join(able)}.")


def name_estimators(variables: Mapping[str, Any], module: str) -> None:
    """Make each estimator among the variables of a user's `module` a decoder by that variable's name."""
    for name, value in list(variables.items()):
        if not name.startswith("_") and is_estimator(value):
            for base in _bases():
                _subclass(base, value, name, module)

"""A benchmark view as a game with a decoder only, so that scenarios, trainers and agents work on views too."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pydantic

from coadapt._support.arrays import Array, Rows
from coadapt._support.errors import CoadaptError, unknown
from coadapt.core.canvas import Canvas
from coadapt.core.flat import FlatActions, FlatObservations
from coadapt.core.game import Game, Outcome, Step
from coadapt.core.layout import Layout
from coadapt.core.registry import paradigms
from coadapt.core.view import View


class ViewGame(Game):
    """The decoder has the view's flattened observation, with its keys as slices, and its flattened action."""

    score = "return"
    default_decoder = "random"
    view_class: ClassVar[Callable[..., View]]
    default_subject: ClassVar[str]

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        self.options = self.Options.parse(options, self.name)
        self.view = type(self).view_class(num_envs, **options)
        inner = self.view.game
        self.num_envs, self.all_rows, self.max_steps = inner.num_envs, inner.all_rows, inner.max_steps
        self.subject, self.pipeline, self.started = inner.subject, inner.pipeline, False
        space: Any = self.view.observation_space
        self._flatten, self._unflatten = FlatObservations(space), FlatActions(self.view.action_space)
        parts = {key: (part.low.size, part.low.min(), part.high.max(), "") for key, part in space.items()}
        self.layouts = {"user": inner.layouts["user"], "decoder": Layout(**parts)}
        self.action_spaces = {"user": inner.action_spaces["user"], "decoder": self._unflatten.space}

    def __reduce__(self) -> tuple[Any, ...]:
        """The class and its options' are made at run time, so a pickle holds what they are made from."""
        state = {key: value for key, value in vars(self).items() if key != "options"}
        return (
            _blank,
            (self.name, dict(self.options), (type(self.view), type(self.view.game), self.default_subject)),
            state,
        )

    def reset(self, seed: int | None = None) -> None:
        self.view.reset(seed)
        self.started, self.truth = True, self.view.game.truth

    def restart(self, rows: Rows) -> None:
        self.view.restart(rows)
        self.truth = self.view.game.truth

    def advance(self, user: Array | None, decoder: Array) -> Step:
        if user is not None:
            raise CoadaptError(f"The user of {self.name} is always 'natural'. For another, play {self.view.game.name}.")
        reward, terminated, truncated = self.view.step(self._unflatten(decoder))
        self.truth = self.view.game.truth
        return Step({"decoder": reward}, terminated, truncated, Outcome(reward, np.zeros_like(terminated)), None)

    def observe(self, role: str) -> Array:
        obs: Array = self._flatten(self.view.observe()) if role == "decoder" else self.view.game.observe(role)
        return obs

    def metrics(self) -> dict[str, Array]:
        return self.view.metrics()

    def feedback_lag(self) -> int:
        return self.view.game.feedback_lag()

    def tally(self) -> tuple[Array, Array, int] | None:
        return self.view.game.tally()

    def hidden(self) -> Array:
        return self.view.game.hidden()

    def oracle(self, role: str) -> Array:
        raise CoadaptError(f"{self.name} has no oracle. Its game, {self.view.game.name}, has one.")

    def describe(self) -> str:
        return self.view.game.describe()

    def draw(self, canvas: Canvas) -> None:
        self.view.game.draw(canvas)

    def _inside_the_view(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError("The view's own game does this.")

    allocate = begin = transition = parts = task_metrics = _inside_the_view


def _blank(name: str, options: dict[str, Any], parts: tuple[Any, ...] = ()) -> ViewGame:
    game = object.__new__(_game_of(name, *parts) if parts else view_game(name))
    game.options = game.Options.model_construct(**options)
    return game


def views() -> dict[str, type[View]]:
    """Every paradigm's benchmark views, by their Gymnasium names."""
    return {name: view for paradigm in paradigms().values() for name, view in paradigm.views.items()}


def view_name(name: str) -> str:
    """A view's full name, from one that may lack `coadapt/`."""
    full = name if name in views() else f"coadapt/{name}"
    if full not in views():
        raise unknown("view", name, views())
    return full


def view_game(name: str) -> type[ViewGame]:
    """The game class of a view. Its options are the inner game's and the view's own, which the view checks."""
    view = views()[view_name(name)]
    return _game_of(name, view, *_inner(view))


@functools.cache
def _inner(view: Any) -> tuple[type[Game], str]:
    game = view(1).game
    return type(game), game.options.subject


@functools.cache
def _game_of(name: str, view_class: type[View], inner: type[Game], default_subject: str) -> type[ViewGame]:
    own = list(inspect.signature(view_class).parameters.values())[1:]
    fields: dict[str, Any] = {p.name: (Any, p.default) for p in own if p.kind is not p.VAR_KEYWORD}
    settings = {
        "view_class": view_class,
        "default_subject": default_subject,
        "paradigm": inner.paradigm,
        "render_fps": inner.render_fps,
        "Options": pydantic.create_model("ViewOptions", __base__=inner.Options, **fields),
    }
    cls: type[ViewGame] = type("ViewGame", (ViewGame,), settings)
    cls.name = name  # set afterwards, so that it is not listed among the games
    return cls

"""What must hold under any options. They are drawn from each game's typed model, so new ones are covered.

Set COADAPT_CASES to draw more sets of options for each game.
"""

import copy
import os
import pickle
import tracemalloc
import types
import typing

import numpy as np
import pytest
from numpy.testing import assert_equal

import coadapt
from coadapt import CoadaptError
from coadapt._support import memory
from coadapt.agents import agent_names
from coadapt.core.catalog import agent_classes
from coadapt.core.match import state_space
from coadapt.core.view_game import views
from coadapt.envs import Match
from coadapt.games import ROLES, game_class, game_names, speller_v0
from coadapt.signals import PRESETS
from coadapt.signals.model import MODELS
from coadapt.subjects import builtin_subjects

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::pytest.PytestUnraisableExceptionWarning")
games = pytest.mark.parametrize("game", game_names())
CASES, STEPS, BATCH = int(os.environ.get("COADAPT_CASES", 4)), 6, 7
SHARED = ("._targets",)  # random draws made ahead for whichever game needs one next
OURS = {cls.name for cls in agent_classes() if cls.__module__.startswith("coadapt.")}
SLOW = {"neuromorphic", "adaptive_neuromorphic"}  # they calibrate for seconds, and have tests of their own


def pick(rng, values):
    return values[rng.integers(len(values))]


def draw_field(rng, field):
    """A choice, or a number at either bound or near the default."""
    kind = field.annotation
    if isinstance(kind, types.UnionType):
        kind = typing.get_args(kind)[0]
    if kind is bool or typing.get_origin(kind) is typing.Literal:
        return pick(rng, typing.get_args(kind) or (False, True))
    if kind not in (int, float):
        return field.default
    bounds = {key: getattr(rule, key) for rule in field.metadata for key in ("ge", "gt", "le") if hasattr(rule, key)}
    low, high = bounds.get("ge", bounds.get("gt", 0) + 1e-6), bounds.get("le", 1e6)
    near = np.clip((field.default or 0.3) * rng.lognormal(), low, high)
    return kind(pick(rng, [low, low, high, near]))


def draw_options(rng, game):
    """Each option is changed half of the time. Those that the model refuses beside the others are left out."""
    cls = game_class(game)
    models = [{"model": name} for name, model in MODELS.items() if model.__module__.startswith("coadapt.")]
    untyped = {
        "subject": builtin_subjects(cls.paradigm),
        "dynamics": [*PRESETS, models, models],
        "errp": [(1, 1), (0, 0), (0.5, 0.9)],
        "rewards": ["paper", "released"],
        "text": ["A", "HELLO 42"],
        "prior": ["AAAB", (1e-9,) + (1e9,) * 35],
    }
    options = {}
    for name, field in sorted(cls.Options.model_fields.items(), key=lambda item: item[0] != "reward"):
        value = pick(rng, untyped[name]) if name in untyped else draw_field(rng, field)
        if name in ("dynamics", "carry_drift") or rng.random() < 0.5:
            try:
                cls.Options.parse(options | {name: value}, game)
            except CoadaptError:
                continue
            options[name] = value
    return options


def play(match):
    """The states and rewards of some steps, with finished games restarted."""
    seen, space = [match.game.state()], state_space(match.game)
    for _ in range(STEPS):
        step = match.step({})
        seen += [match.game.state(), *step.rewards.values()]
        assert all(row in space for row in match.game.state())
        assert not any(np.isinf(values).any() for values in match.game.metrics().values())
        if len(ended := step.ended()):
            match.restart(ended)
    assert all(row in space for row in seen[0]) and all(np.isfinite(values).all() for values in seen)
    return seen


def arrays_in(value, place, seen):
    """Every array that the game, its models and its agents hold."""
    if isinstance(value, np.ndarray):
        yield place, value
    elif id(value) not in seen:
        seen.add(id(value))
        items = (
            vars(value).items() if type(value).__module__.startswith("coadapt.") and hasattr(value, "__dict__") else ()
        )
        items = (
            value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list | tuple) else items
        )
        for key, item in items:
            yield from arrays_in(item, f"{place}.{key}", seen)


def only_the_second_game_changed(old, new):
    changed = ~np.isclose(old, new, rtol=0, atol=0, equal_nan=True)
    axes = [axis for axis, size in enumerate(old.shape) if size == BATCH]
    return not changed.any() or any(not np.delete(changed, 1, axis).any() for axis in axes)


@pytest.mark.parametrize("game", [*game_names(), *views()])
@pytest.mark.parametrize("case", range(CASES))
def test_any_options_are_bounded_repeatable_separate_and_copyable(game, case):
    rng = np.random.default_rng([case, *game.encode()])
    options = draw_options(rng, game)
    seated = {role: pick(rng, sorted(set(agent_names(game, role)) & OURS - SLOW)) for role in ROLES}
    if game == "runner_v0" and seated["decoder"] == "lda":
        seated["decoder"] = {"name": "lda", "seconds": 30}
    if seated["decoder"] == "fixed_repetitions":  # it refuses to be cut short
        options.pop("max_flashes", None)
    if game in views():
        seated = {"user": "natural", "decoder": "random"}
        options = {
            key: value for key, value in options.items() if key not in ("reward", "errp", "effort_cost", "reach")
        }
    print(options, seated)
    match = Match(game_class(game)(BATCH, **options), seated)
    match.reset(case)
    first = play(match)

    before = {place: array.copy() for place, array in arrays_in(match, "match", set())}
    match.restart(np.array([1]))
    for place, array in arrays_in(match, "match", set()):
        if place in before and not place.endswith(SHARED):
            assert only_the_second_game_changed(before[place], array), place

    twins = copy.deepcopy(match), pickle.loads(pickle.dumps(match))
    expected = play(match)
    for twin in twins:
        assert_equal(play(twin), expected)

    match.reset(case)
    assert_equal(play(match), first)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_every_face_survives_a_copy(clone):
    turns = speller_v0.env()
    turns.reset(seed=0)
    turns.step(np.ones(1))
    twin = clone(turns)
    for env in (turns, twin):
        env.step(0)
    assert_equal(turns.last(), twin.last())

    for env in (coadapt.parallel_env("snake_v0"), coadapt.batched_env("snake_v0")):
        env.reset(seed=0)
        assert_equal(clone(env).reset(), env.reset())


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("game", "count", "options", "decoder"),
    [
        ("motor_imagery_v0", 100_001, {}, "random"),
        ("runner_v0", 100_000, {}, "random"),
        ("smr_cursor_v0", 10_000, {"trials": 10_000}, "random"),
        ("cursor_v0", 100_000, {"bins": 100}, "random"),
        ("motor_imagery_v0", 2000, {}, {"name": "neuralucb", "memory": 100_000}),
        ("cursor_v0", 5000, {"trial_steps": 1000}, "retrospective"),
        ("smr_cursor_v0", 2000, {}, {"name": "burg", "bw": 3600}),
    ],
)
def test_a_batch_too_large_is_refused_before_it_takes_memory(game, count, options, decoder):
    game_class(game)()  # the imports are not measured

    def make():
        with pytest.raises(CoadaptError, match=r"limit is 4 GiB: play at most|from 1 to 100000"):
            coadapt.user_view(game, decoder, num_envs=count, **options)

    assert peak_bytes(make) < 100e6


@games
def test_a_game_declares_the_memory_that_it_takes(game, monkeypatch):
    """A limit just below what a batch was measured to take refuses that batch, and four times it does not."""
    count = 40 if game in ("runner_v0", "smr_cursor_v0", "ssvep_v0") else 4000

    def play_once():
        env = coadapt.decoder_view(game, "oracle", num_envs=count, dynamics="full")
        env.reset(seed=0)
        env.step(np.zeros(env.action_space.shape))

    game_class(game)().reset()
    taken = peak_bytes(play_once)
    monkeypatch.setattr(memory, "MAX_MEMORY", 4 * taken)
    game_class(game)(count)
    monkeypatch.setattr(memory, "MAX_MEMORY", int(0.9 * taken))
    with pytest.raises(CoadaptError, match="would need about"):
        game_class(game)(count)

"""Fills the marked blocks of the pages in docs/ from the code and the stored results: `make docs`.

A block is `<!-- table: KIND ARGUMENT... -->` up to `<!-- end -->`, and KIND is a function in `TABLES`.
Within a line, `<!-- verdicts: STUDY -->` up to `<!-- / -->` counts a study's verdicts.
"""

import importlib
import inspect
import json
import re
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

from coadapt._support.errors import CoadaptError
from coadapt.agents import agent_names, make_agent
from coadapt.core.catalog import game_class
from coadapt.core.game import ROLES
from coadapt.experiments.scenario import Evaluation, Scenario
from coadapt.games import GameOptions
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.rllib import Training
from coadapt.signals import PRESETS, SignalPipeline, noise_models
from coadapt.signals.model import MODELS
from docs import result_tables

BLOCK = re.compile(r"(<!-- table: ([^>]*?) -->\n).*?(<!-- end -->)", re.DOTALL)
VERDICTS = re.compile(r"(<!-- verdicts: (\w+) -->).*?(<!-- / -->)")


def _space(space):
    if isinstance(space, gym.spaces.Box):
        return f"`Box({np.min(space.low):g}, {np.max(space.high):g}, {space.shape})`"
    return f"`{space}`"


def _defaults(cls):
    parameters = inspect.signature(cls).parameters.values()
    return ", ".join(f"`{p.name}={p.default!r}`" for p in parameters)


def options(game=None):
    """The options of all games, or those that one game adds or changes."""
    common = GameOptions.model_fields
    yield "option", "default", "meaning"
    for name, field in (game_class(game).Options.model_fields if game else common).items():
        if not game or name not in common or field.default != common[name].default:
            yield f"`{name}`", f"`{field.default!r}`", " ".join(field.description.split())


def keys(table):
    """The keys of a scenario file's top level, or of one of its tables."""
    yield "key", "default", "meaning"
    for name, field in {"scenario": Scenario, "training": Training, "evaluation": Evaluation}[
        table
    ].model_fields.items():
        default = field.get_default(call_default_factory=True)
        default = default.get("name") if isinstance(default, dict) else default
        plain = isinstance(default, str | int | float | tuple)
        yield f"`{name}`", f"`{json.dumps(default)}`" if plain else "", " ".join(field.description.split())


def spaces(game):
    made = game_class(game)()
    yield "agent", "part", "indices", "range", "meaning"
    for role in ROLES:
        layout = made.layouts[role]
        for name, part in layout.parts.items():
            where = f"{layout[name].start}:{layout[name].stop}"
            yield role, f"`{name}`", where, f"{part.low:g} to {part.high:g}", part.meaning
        yield role, "action", "", _space(made.action_spaces[role]), ""


def view(name):
    env = gym.make(name)
    yield "kind", "key", "space"
    for kind, space in (("observation", env.observation_space), ("action", env.action_space)):
        for key, part in space.items() if isinstance(space, gym.spaces.Dict) else [("", space)]:
            yield kind, key and f"`{key}`", _space(part)


def agents(game):
    yield "name", "plays", "settings", "what it is"
    names = {role: agent_names(game, role) for role in ROLES}
    for name in dict.fromkeys([*names["user"], *names["decoder"]]):
        roles = [role for role in ROLES if name in names[role]]
        cls = type(make_agent(name, game, roles[0]))
        if cls.__module__.startswith("coadapt."):
            yield f"`{name}`", ", ".join(roles), _defaults(cls), inspect.getdoc(cls).splitlines()[0]


def models():
    yield "model", "stage", "settings"
    for name, cls in sorted(MODELS.items(), key=lambda item: (item[1].__module__, item[0])):
        if cls.__module__.startswith("coadapt."):
            yield f"`{name}`", cls.stage, _defaults(cls)


def _call(model):
    given = [
        f"{p.name}={getattr(model, p.name)}"
        for p in inspect.signature(type(model)).parameters.values()
        if not np.array_equal(getattr(model, p.name), p.default)
    ]
    return f"`{type(model).__name__}({', '.join(given)})`"


def presets():
    yield "preset", "models"
    for name in PRESETS:
        yield f"`{name}`", ", ".join(map(_call, SignalPipeline.preset(name).models))


def levels():
    yield "level", "models"
    for name in ("low", "medium", "high"):
        yield f"`{name}`", ", ".join(map(_call, noise_models(name)))


def neuromorphic():
    yield "setting", "default", "meaning"
    for name, field in NeuromorphicSettings.model_fields.items():
        default = f"{field.default:.4g}" if isinstance(field.default, float) else json.dumps(field.default)
        yield f"`{name}`", f"`{default}`", " ".join(field.description.split())


def api(path, *names):
    """The public names of a module, or some of its names."""
    module = importlib.import_module(path)
    yield "name", "arguments", "what it is"
    for name in names or module.__all__:
        value = getattr(module, name)
        if not (callable(value) and getattr(value, "__module__", "").startswith("coadapt.")):
            yield f"`{name}`", "", "A type." if callable(value) else "A constant."
            continue
        if hasattr(value, "model_rebuild"):  # settings have no signature before their first use
            value.model_rebuild()
        parameters = [] if name.endswith("Error") else inspect.signature(value).parameters.values()
        arguments = ", ".join(str(p.replace(annotation=p.empty, default=p.empty)) for p in parameters)
        summary = " ".join((inspect.getdoc(value) or "").partition("\n\n")[0].split())
        yield f"`{name}`", arguments and f"`{arguments}`", summary.replace("|", "\\|")


TABLES = {
    table.__name__: table for table in (options, keys, spaces, view, agents, models, presets, levels, neuromorphic, api)
} | result_tables.TABLES


def filled(text, problems=None):
    """`text` with every block brought up to date.

    A block whose result is not stored raises an error. Given a list of `problems`, it stays, and the error goes there.
    """

    def table(marker):
        kind, *arguments = marker.split()
        head, *rows = TABLES[kind](*arguments)
        return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))

    def fill(make, match):
        try:
            return match[1] + make(match[2]) + match[3]
        except CoadaptError as error:
            if problems is None:
                raise
            problems.append(str(error))
            return match[0]

    return VERDICTS.sub(partial(fill, result_tables.verdicts), BLOCK.sub(partial(fill, table), text))


if __name__ == "__main__":
    missing = []
    for page in sorted(Path(__file__).parent.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        if (new := filled(text, missing)) != text:
            page.write_text(new, encoding="utf-8")
            print(f"updated {page.name}")
    sys.exit("\n".join(dict.fromkeys(missing)) or None)

"""Describes what programs can rely on: names with their arguments and methods, commands with their flags, and envs.

    python tests/released/surface.py MODULE[:NAME,...]... > tests/released/surface_N.json

A stored description stands for the programs that users hold: never write it again. Add one for each release.
"""

import argparse
import importlib
import inspect
import json
import sys

import gymnasium as gym

from coadapt.cli import COMMANDS
from coadapt.games import game_names


def arguments(function):
    """Each argument as `name`, `name=default` or `*name`, with `*` before the first that must be named."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    found = []
    for p in parameters:
        if p.kind is p.KEYWORD_ONLY and not any(name.startswith("*") for name in found):
            found.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        plain = isinstance(p.default, str | int | float | tuple | None)
        found.append(stars + p.name + ("" if p.default is p.empty else f"={p.default!r}" if plain else "=..."))
    return found


def described(value):
    """The arguments of a function, under "", and of a class with each public member that coadapt defines."""
    if not str(getattr(value, "__module__", "")).startswith("coadapt") or not callable(value):
        return {}
    if hasattr(value, "model_rebuild"):  # settings have no signature before their first use
        value.model_rebuild()
    members = {"": arguments(value)}
    for cls in getattr(value, "__mro__", ()):
        for name, member in vars(cls).items() if cls.__module__.startswith("coadapt") else ():
            if not name.startswith(("_", "model_")) and name not in members:
                members[name] = arguments(getattr(value, name)) if inspect.isroutine(member) else []
    return members


def flags(parser):
    found = []
    for action in parser._actions:
        found += action.option_strings or [action.dest]
        if isinstance(action, argparse._SubParsersAction):
            found += [f"{name} {flag}" for name, child in action.choices.items() for flag in flags(child)]
    return found


def commands():
    found = {}
    for name in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"coadapt.cli.{'listing' if name == 'list' else name}").add_arguments(parser)
        found[name] = flags(parser)
    return found


def environments():
    return [*game_names(), *(name for name in gym.registry if name.startswith("coadapt/"))]


if __name__ == "__main__":
    table = {"environments": environments()} | {f"coadapt {name}": found for name, found in commands().items()}
    for path, _, some in (text.partition(":") for text in sys.argv[1:]):
        module = importlib.import_module(path)
        for name in some.split(",") if some else module.__all__:
            table[f"{path}:{name}"] = described(getattr(module, name))
    print("{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()) + "\n}")

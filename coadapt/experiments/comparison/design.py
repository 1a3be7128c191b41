"""From what the user asked for to a plan."""

import hashlib
import inspect
import itertools
import os
from collections.abc import Mapping, Sequence
from typing import Any

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.plugins import is_own
from coadapt.core.agents.agent import Agent
from coadapt.core.agents.human import Human
from coadapt.core.catalog import make_agent, named_agents
from coadapt.core.estimators import decoder_class, is_estimator
from coadapt.core.population import load_population
from coadapt.core.subject import Subject
from coadapt.experiments.comparison.plan import Arm, Assumption, Kind, Plan, includes
from coadapt.experiments.comparison.play import make_decoder
from coadapt.signals.errp import DETECTORS, as_detector

DAYS = 4
MOST_ARMS = 500
Decoders = dict[str, type[Agent]]
_TAKEN = {
    "subject": "give --subject",
    "errp": "give --errp",
    "reward": "each arm has the reward that its decoder needs",
    "carry_drift": "the days always follow each other",
}


def decoder_classes(decoders: Any, kind: Kind) -> Decoders:
    """From names, estimators or agent classes; or from a table of them by what the ranking is to call them."""
    game, base = kind.replayer.game, kind.replayer.decoder
    known = {name: cls for name, cls in named_agents(game, "decoder").items() if issubclass(cls, base)}
    if isinstance(decoders, Mapping):
        pairs = list(decoders.items())
    else:
        pairs = [(None, each) for each in (decoders if isinstance(decoders, list | tuple) else [decoders])]
    found: Decoders = {}
    for name, decoder in pairs:
        cls = decoder_class(decoder, game, "decoder") if is_estimator(decoder) else decoder
        cls = known.get(cls) if isinstance(cls, str) else cls
        if not (isinstance(cls, type) and issubclass(cls, base) and issubclass(cls, Agent)):
            raise unknown("calibrated decoder", name or decoder, known)
        if (name := name or cls.name) in found:
            raise CoadaptError(f"Two decoders are called '{name}'. Give a table of them, with a name for each.")
        found[name] = cls
    if not found:
        raise CoadaptError("There is no decoder to compare: name one or more.")
    return found


def code_of(decoders: Decoders) -> dict[str, str]:
    """A digest of each of the user's own decoders. A file's module is named by its content."""

    def digest(cls: type[Agent]) -> str:
        return cls.__module__ if is_own(cls) else hashlib.sha256(repr(vars(cls)["estimator"]).encode()).hexdigest()

    return {name: digest(cls) for name, cls in decoders.items() if is_own(cls) or "estimator" in vars(cls)}


def sort_settings(asked: Mapping[str, Any], decoders: Decoders, kind: Kind) -> dict[str, dict[str, Any]]:
    """The settings of the `user`, the game's `options`, and the values to try for each `decoder` setting."""
    known = {
        "decoder": {key for cls in decoders.values() for key in inspect.signature(cls).parameters},
        "user": set(inspect.signature(Human).parameters),
        "options": set(kind.replayer.game.Options.model_fields),
    }
    found: dict[str, dict[str, Any]] = {place: {} for place in known}
    given = [(key, [value]) for key, value in asked.get("settings", {}).items()]
    given += [(f"decoder.{key.removeprefix('decoder.')}", values) for key, values in asked.get("grid", {}).items()]
    given += [(kind.comparer.rate, asked["rates"])] if "rates" in asked else []
    for full, values in given:
        prefix, _, key = full.rpartition(".")
        if key in _TAKEN:
            raise CoadaptError(f"compare cannot set '{key}': {_TAKEN[key]}.")
        places = [place for place, keys in known.items() if key in keys and prefix in ("", place)]
        if not places:
            keys = known.get(prefix) or set().union(*known.values()) - set(_TAKEN)
            raise unknown(f"{prefix if prefix in known else 'compare'} key", key, keys)
        if key in found[places[0]] or not values:
            raise CoadaptError(f"Give '{key}' once, with one value or more.")
        found[places[0]][key] = values if places[0] == "decoder" else values[0]
    return found


def _detector_name(errp: Any) -> str:
    """As `replay` takes it."""
    detector = as_detector(errp)
    if not isinstance(errp, str | list):
        raise CoadaptError("compare takes each detector as a name or as two rates, as in 0.8,0.9.")
    return errp if isinstance(errp, str) and errp in DETECTORS else f"{detector.caught:g},{detector.passed:g}"


def make_arms(decoders: Decoders, grid: Mapping[str, list[Any]], errp: Sequence[Any] | None, kind: Kind) -> list[Arm]:
    """Each decoder with every set of values that it takes, plain, and at the middle rate with each detector.

    One that sets its own rate plays plain, without a detector, and with each.
    """
    comparer, own, arms = kind.comparer, code_of(decoders), list[Arm]()
    detectors = [_detector_name(each) for each in (DETECTORS if errp is None else errp)]
    given, grid = grid.get(comparer.rate, ()), {comparer.rate: list(comparer.rates), **grid}
    for name, cls in decoders.items():
        takes = inspect.signature(cls).parameters
        steers = comparer.rate in takes and takes[comparer.rate].default is None
        keys = [key for key in grid if key in takes and not (steers and key == comparer.rate)]
        tables = [dict(zip(keys, values, strict=True)) for values in itertools.product(*(grid[key] for key in keys))]
        for table in tables:
            make_decoder(cls, table)
        if steers and grid.keys().isdisjoint(comparer.verdicts):
            ways = [comparer.unaided, *[comparer.verdicts] * bool(detectors)]
            tables = [{**table, **way} for table in tables for way in ways]
        # Refitting an estimator for every person takes many minutes, so that is done only when asked for.
        elif detectors and grid.keys().isdisjoint(comparer.verdicts) and (errp or name not in own):
            middle = sorted(grid[comparer.rate])[len(grid[comparer.rate]) // 2]
            tables += [{**table, **comparer.verdicts} for table in tables if table.get(comparer.rate) == middle]
        for table in tables:
            if (listens := includes(table, comparer.verdicts)) and not detectors:
                raise CoadaptError("These settings need an ErrP detector: name one with --errp.")
            if not steers:
                table = {key: value for key, value in table.items() if (key, value) not in comparer.still.items()}
                table = {comparer.rate: comparer.still[comparer.rate], **table}
            for settings in [table | {"errp": each} for each in detectors] if listens else [table]:
                arm = Arm(decoder=name, settings=settings)
                arms += [] if arm.plain(comparer) in arms else [arm.plain(comparer)]
                arms += [] if arm in arms else [arm]
        if len(arms) > MOST_ARMS:
            raise CoadaptError(f"That makes more than {MOST_ARMS} arms: give fewer values.")
    if set(given) - {arm.settings.get(comparer.rate) for arm in arms}:
        raise CoadaptError("--rates changes nothing, since these decoders set their own.")
    if errp and not any("errp" in arm.settings for arm in arms):
        raise CoadaptError("--errp changes nothing, since with these settings no decoder learns from a detector.")
    return arms


def make_plan(
    asked: dict[str, Any], decoders: Decoders, subjects: Mapping[str, Subject], warnings: list[str], kind: Kind
) -> Plan:
    sorted_settings, comparer = sort_settings(asked, decoders, kind), kind.comparer
    user, options = sorted_settings["user"], sorted_settings["options"]
    # The plan holds the population itself, so that a resumed study has the same people wherever the file has gone.
    user["population"] = load_population(user.get("population")).model_dump(mode="json", exclude={"source"})
    human = make_agent({"name": Human.name, **user}, kind.replayer.game, "user")
    assert isinstance(human, Human)
    people = asked.get("people") or min(map(comparer.people, subjects.values()))
    games = [kind.replayer.game(**comparer.options(1) | options, subject=each) for each in subjects.values()]

    other = "practice" if human.mechanism == "feedback" else "feedback"
    learning = [
        Assumption(title="nobody learns", user={"pace": 0}),
        Assumption(title=f"people learn by {other}", user={"mechanism": other}),
        Assumption(title="people can learn twice as far", options={"reach": 2 * max(g.body.reach for g in games)}),
    ]
    assumptions = learning if human.pace else [Assumption(title="people learn", user={"pace": 1})]
    assumptions += [Assumption(title=title, options=each) for title, each in comparer.assumptions(games[0]).items()]
    plan = {
        "paradigm": kind.name,
        "subjects": list(subjects),
        "arms": make_arms(decoders, sorted_settings["decoder"], asked.get("errp"), kind),
        "people": -(-people // len(subjects)),
        "days": asked.get("days", DAYS),
        "trials": games[0].max_steps,
        "seed": asked.get("seed", 0),
        "user": user,
        "options": options,
        "assumptions": assumptions,
        "asked": asked,
        "code": code_of(decoders),
        "warnings": warnings,
    }
    return Plan.parse(plan, "compare")


def as_json(value: Any) -> Any:
    """For `json.dumps`: what arguments may hold besides plain values."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    for method in ("tolist", "model_dump"):
        if hasattr(value, method):
            return getattr(value, method)()
    raise CoadaptError(f"compare cannot store a {type(value).__name__}: give settings as numbers, text or tables.")

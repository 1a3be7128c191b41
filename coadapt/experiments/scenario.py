"""Scenario files: what is simulated, who plays, and the budget. They hold data only and never run code."""

import copy
import inspect
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import BeforeValidator, Field

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.paths import is_path
from coadapt._support.settings import Count, Settings
from coadapt._support.storage import check_format
from coadapt._support.text import read_text
from coadapt.analysis.statistics import Estimate
from coadapt.core.catalog import game_class, named_agents, policy_file
from coadapt.core.detectors import detector_names
from coadapt.core.game import ROLES, Game
from coadapt.core.match import Match
from coadapt.core.subject_catalog import builtin_subjects, load_subject
from coadapt.core.view_game import ViewGame, view_game, view_name
from coadapt.experiments.bundled import scenario_files
from coadapt.experiments.evaluation import evaluate
from coadapt.rllib.settings import Training
from coadapt.rllib.task import Task

FORMAT = 1
VIEW_TRAINING = {"learn": "decoder", "steps": 100_000, "lr": 1e-3, "gamma": 0.9, "num_envs": 64, "minibatch": 256}
"""One set of settings for all benchmark views."""
_NAMED = (*ROLES, "trainer")
_YIELDING = ("memory", "new_subjects", "similarity")
"""As a bare key, each means a game's option or the decoder's setting of that name, before the training's."""


def _as_table(value: Any) -> Any:
    return {"name": os.fspath(value)} if isinstance(value, str | os.PathLike) else value


Named = Annotated[dict[str, Any], BeforeValidator(_as_table)]
"""A name, or a table of a `name` and settings."""


class Evaluation(Settings):
    """The `[evaluation]` table of a scenario."""

    episodes: int = Field(default=100, ge=1, le=1_000_000)
    """Held-out episodes behind each reported figure."""
    days: Count = 1
    """With `carry_drift`: play this many days in a row, and measure the last."""


class Scenario(Settings):
    """A scenario file's content. `load_scenario` reads one, and `updated` changes keys."""

    game: str
    """The name of a game, with its version, or of a benchmark view."""
    subject: Annotated[str, BeforeValidator(lambda v: os.fspath(v) if isinstance(v, os.PathLike) else v)] = "typical"
    """A built-in subject, or a subject file relative to the scenario file."""
    dynamics: Any = None
    """A preset, or an array of tables that each name a signal `model` and give its settings. By default, the game's."""
    user: Named = Field(default_factory=lambda: {"name": "natural"})
    """The user that is not trained: a name, a run folder, or a table of a `name` and settings."""
    decoder: Named = Field(default_factory=dict)
    """The decoder that is not trained, likewise. By default it is the game's classical decoder."""
    trainer: Named = Field(default_factory=lambda: {"name": "joint_ppo"})
    """A built-in trainer's name, or a table of a `name` and settings."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Fixes training and evaluation."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The game's other options."""
    training: Annotated[Training, BeforeValidator(lambda v: _section(Training, v, "training"))] = Field(
        default_factory=Training
    )
    """See the next table."""
    evaluation: Annotated[Evaluation, BeforeValidator(lambda v: _section(Evaluation, v, "evaluation"))] = Field(
        default_factory=Evaluation
    )
    """See the last table."""

    @property
    def game_class(self) -> type[Game]:
        return game_class(self.game)

    @property
    def game_options(self) -> dict[str, Any]:
        """The keyword arguments that make the game."""
        for key in ("subject", "dynamics"):
            if key in self.options:
                raise CoadaptError(f"'{key}' belongs at the top of a scenario, not in [options].")
        return {**self.options, "subject": self.subject} | (
            {} if self.dynamics is None else {"dynamics": self.dynamics}
        )

    @property
    def errp_file(self) -> str | None:
        """The file of the ErrP subject, if the `errp` option names one."""
        return self.options["errp"] if self.is_file("errp", self.options.get("errp")) else None

    @property
    def agents(self) -> dict[str, dict[str, Any]]:
        """The fixed agent of each role, as a table."""
        decoder = {"name": self.game_class.default_decoder, **self.decoder}
        return {"user": {"name": "natural", **self.user}, "decoder": decoder}

    def match(self, num_envs: int = 1, **agents: Any) -> Match:
        """The game with its fixed pair seated, but for roles given in `agents`."""
        self.game_class.Options.parse(self.game_options, self.game)
        return Match(self.game_class(num_envs, **self.game_options), {**self.agents, **agents})

    def evaluate(self, **agents: Any) -> dict[str, Estimate]:
        """The fixed pair's metrics on held-out episodes. `user=` and `decoder=` replace either side."""
        self.match(**agents)  # so that a wrong key in [options] cannot reach an argument of evaluate()
        pair = {**self.agents, **agents}
        return evaluate(self.game, **pair, **dict(self.evaluation), seed=self.seed, **self.game_options)

    def task(self, learners: tuple[str, ...] | None = None) -> Task:
        """What a trainer gets, by default for the scenario's learners. Files are read now, so workers need none."""
        learners = self.training.learners if learners is None else learners
        match = self.match()
        if isinstance(match.game, ViewGame) and "user" in learners:
            raise CoadaptError(
                f"{self.game} has one agent, the decoder, so learn={self.training.learn} is not possible."
            )
        options = {**self.options, "subject": match.game.subject, "dynamics": match.game.pipeline}
        if isinstance(self.dynamics, str):  # a game's own preset may be more than a pipeline
            options["dynamics"] = self.dynamics
        if self.errp_file:
            options["errp"] = load_subject(self.errp_file)
        if "corpus" in options:
            options["corpus"] = dict(match.game.options)["corpus"]
        fixed = {role: agent for role, agent in match.agents.items() if role not in learners}
        return Task(self.game_class, options, fixed, self.training, self.seed)

    def updated(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values. A key is dotted (`decoder.rate`), or bare if it names one thing (`lr`)."""
        data = copy.deepcopy(self.model_dump())
        for key, value in changes.items():
            *tables, last = _locate(key, game_class(data["game"]), data["decoder"])
            if tables and not isinstance(data[tables[0]], dict):
                raise CoadaptError(f"'{key}' cannot be set: '{tables[0]}' is not a table.")
            (data[tables[0]] if tables else data)[last] = _as_table(value) if key in _NAMED else value
        return self.parse(data, "scenario")

    def locate(self, key: str) -> list[str]:
        """The table, if any, and the name that `key` stands for."""
        return _locate(key, self.game_class, self.decoder)

    def is_file(self, key: str, value: Any, folder: Path = Path()) -> bool:
        """Whether `value` names a file or run folder, if it is given for `key` in a scenario in `folder`."""
        if not isinstance(value, str):
            return False
        match key.split("."):
            case ["subject"]:
                return is_path(value, builtin_subjects(self.game_class.paradigm), folder)
            case ["errp"] | ["options", "errp"]:
                return (value.endswith(".npz") or "," not in value) and is_path(value, detector_names(), folder)
            case ["user", "population"] | ["corpus"] | ["options", "corpus"]:
                return True
            case ["decoder", "policy"]:
                return value.endswith(".npz") and self.decoder.get("name") == "learned"
            case [role] | [role, "name"] if role in ROLES:
                return is_path(value, named_agents(self.game_class, role), folder)
        return False

    def files(self, folder: Path = Path()) -> dict[str, Path]:
        """The files and run folders that the scenario names, in full and by their keys."""
        names: dict[str, Any] = {"subject": self.subject, "errp": self.options.get("errp")}
        names["corpus"] = self.options.get("corpus")
        names |= {f"{role}.name": table["name"] for role, table in self.agents.items()}
        names |= {"user.population": self.user.get("population"), "decoder.policy": self.decoder.get("policy")}
        return {key: absolute(name, folder) for key, name in names.items() if self.is_file(key, name, folder)}

    def copies(self) -> dict[str, bytes]:
        """The content of each of those files, for a result that must not depend on them."""
        return {key: self.copy_of(key, path) for key, path in self.files().items()}

    def copy_of(self, key: str, path: Path) -> bytes:
        """The subject, text or policy file that `path` stands for under `key`."""
        role = self.locate(key)[0]
        file = policy_file(path, role) if role in ROLES and path.is_dir() else path
        try:
            return file.read_bytes()
        except OSError as error:
            raise CoadaptError(f"Cannot read {file}: {error.strerror}. Check the path.") from error

    def with_absolute_paths(self, folder: Path = Path()) -> Self:
        """A copy in which the files that the scenario names are found from any working folder."""
        names = {f"{role}.name": table["name"] for role, table in self.agents.items()}
        return self.updated(names | {key: str(path) for key, path in self.files(folder).items()})

    def toml(self) -> str:
        """The scenario as a file's text, with every training and evaluation setting written out."""
        data = {"format": FORMAT, **self.model_dump(exclude_none=True), **self.agents}
        data["options"] = {key: value for key, value in self.options.items() if value is not None}
        try:
            return tomli_w.dumps(data)
        except TypeError as error:
            raise CoadaptError(f"A scenario holds names, numbers and tables, not objects: {error}.") from error


def _section(cls: type[Settings], value: Any, name: str) -> Any:
    return cls.parse(value, name) if isinstance(value, Mapping) else value


def _locate(key: str, game: type[Game], decoder: Mapping[str, Any]) -> list[str]:
    tables: dict[str, type[Settings]] = {"options": game.Options, "training": Training, "evaluation": Evaluation}
    places = {name: [table, name] for table, cls in tables.items() for name in cls.model_fields}
    places |= {name: ["options", name] for name in _YIELDING if name in game.Options.model_fields}
    places |= {name: [name] for name in Scenario.model_fields}
    path, name = key.split(".", 1), decoder.get("name", game.default_decoder)
    free = key not in places or (key in _YIELDING and places[key][0] == "training")
    if len(path) == 1 and free and (cls := named_agents(game, "decoder").get(str(name))):
        settings = {setting: ["decoder", setting] for setting in inspect.signature(cls).parameters}
        if key in settings:
            return settings[key]
        places = settings | places
    if path[0] not in (Scenario.model_fields if len(path) > 1 else places):
        raise unknown("scenario key", key, places)
    return path if len(path) > 1 else places[key]


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """A scenario from a built-in's name, a benchmark view's name, a `.toml` file or a run folder."""
    if isinstance(source, str) and re.fullmatch(r"(coadapt/)?\w+-v\d+", source) and not Path(source).exists():
        view = view_game(view_name(source))
        settings = {"subject": view.default_subject, "trainer": "baseline_ppo", "training": VIEW_TRAINING}
        return Scenario.parse({"game": view.name, **settings}, source)
    path = scenario_files().get(source) if isinstance(source, str) else None
    if path is None:
        path = Path(source).expanduser()
        if not is_path(source):
            raise unknown("scenario", source, scenario_files())
        if not path.exists():
            raise CoadaptError(f"There is no scenario file or run folder at {source}. Check the path.")
        if path.is_dir():
            path /= "scenario.toml"
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise CoadaptError(f"{path} is not valid TOML: {error}.") from error
    if "format" not in data:
        raise CoadaptError(f"{path} has no format number: begin it with the line 'format = {FORMAT}'.")
    check_format(data.pop("format"), FORMAT, path)
    return Scenario.parse(data, str(path)).with_absolute_paths(path.parent)


def absolute(name: str, folder: Path = Path()) -> Path:
    """The path `name` in full, taken from `folder`."""
    return (folder / Path(name).expanduser()).absolute()

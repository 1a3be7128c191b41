"""Writes a small sample of each stored format from synthetic data, and says what each must give when read.

    python -m tests.formats.samples tests/formats/v2

A released folder stands for the files that users hold: never write it again. When a format's number rises, add a
folder beside it, and keep in it only the samples whose format is new.
"""

import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from coadapt import load_subject
from coadapt.agents import Policy
from coadapt.core.agents.policy import save_named_agent
from coadapt.core.catalog import agent_classes
from coadapt.core.population import Population
from coadapt.envs import Match
from coadapt.experiments import evaluate, load_scenario
from coadapt.experiments.comparison.findings import findings
from coadapt.experiments.comparison.folder import ComparisonFolder
from coadapt.experiments.run_folder import load_pair, read_json
from coadapt.experiments.sessions import Replay, Session
from coadapt.experiments.sweeps.folder import SweepFolder, summarise
from coadapt.games import game_class, game_names
from coadapt.paradigms.ecog.neuromorphic.decoder import NeuromorphicDecoder
from coadapt.paradigms.ecog.neuromorphic.settings import NeuromorphicSettings
from coadapt.recordings.epochs import Trials
from coadapt.recordings.surrogate import Surrogate, as_subject
from coadapt.signals.model import MODELS

SCENARIO = """\
format = 1
game = "motor_imagery_v0"
subject = "subjects/motor_imagery.npz"
dynamics = [{ model = "ElectrodeDrift", rate = 0.01 }, { model = "PinkNoise" }]
decoder = { name = "adaptive_lda", rate = 0.1 }
seed = 3

[options]
trials = 20

[training]
steps = 512
batch = 256
minibatch = 128
num_envs = 16
hidden = [8]
snapshots = 1

[evaluation]
episodes = 4
"""
GAME_OF = {game_class(name).paradigm: name for name in reversed(game_names())}


def _subject(path):
    """Its fields, and the state of its game after two steps."""
    subject = load_subject(path)
    options = {"subject": subject, "dynamics": "fitted" if subject.drift else "none"}
    if subject.paradigm == "errp":
        options = {"reward": "errp", "errp": subject}
    match = Match(game_class(GAME_OF.get(subject.paradigm, "snake_v0"))(**options), {"user": "oracle"})
    match.reset(0)
    for _ in range(2):
        match.step({"decoder": match.game.oracle("decoder")})
    fields = {name: _digest(value) if isinstance(value, np.ndarray) else value for name, value in subject}
    return {"fields": fields, "state": _digest(match.game.state())}


def _digest(values):
    """Numbers that depend on an array's shape, values and order."""
    return [*values.shape, values.mean().item(), np.average(values.ravel(), weights=np.arange(values.size) + 1).item()]


def _scores(metrics):
    return {name: metrics[name]["mean"] for name in ("accuracy", "effort", "drift")}


def _decoder(path):
    return _scores(evaluate("motor_imagery_v0", decoder=path, episodes=4, trials=20))


def _waves(samples):
    return np.sin(np.outer(np.arange(samples), [0.3, 0.7, 1.1]))[None]


def _session(path):
    replay = Replay(path)
    return {"frames": sum(1 for _ in replay.play()), "trials": replay.session.trials}


def _run(path):
    stored, played = _scores(read_json(path / "result.json")["after"]), _scores(load_pair(path).evaluate())
    return {"stored": stored, "played": played}


def _sweep(path):
    scenario, plan = SweepFolder(path).read()
    points = summarise(SweepFolder(path).trials(), "accuracy")
    best = _scores(scenario.updated(points[0]["values"]).evaluate())
    return {"grid": plan.grid, "points": points, "best": best}


def _comparison(path):
    folder = ComparisonFolder(path)
    found = findings(folder.read())
    ranking = [{key: row[key] for key in ("decoder", "settings", "score")} for row in found["ranking"]]
    return {"ranking": ranking, "fresh": found["fresh"]["score"]}


READERS = {
    "subjects/*.npz": _subject,
    "*policy.npz": _decoder,
    "menu.npz": lambda path: load_scenario("SpellerNav-v1").updated({"episodes": 2}).evaluate(decoder=path)["return"],
    "surrogate.npz": lambda path: _digest(1e6 * Surrogate.load(path).generate(2).data),
    "neuromorphic.npz": lambda path: _digest(np.array(NeuromorphicDecoder.load(path).decode(_waves(40)))),
    "session.jsonl": _session,
    "scenario.toml": lambda path: _scores(load_scenario(path).evaluate()),
    "run": _run,
    "sweep": _sweep,
    "comparison": _comparison,
    "population.json": lambda path: _scores(
        evaluate("motor_imagery_v0", {"name": "human", "population": path}, episodes=4, trials=20)
    ),
}


def result(folder, name):
    """What the sample gives when it is read and used, as JSON values."""
    read = next(read for pattern, read in READERS.items() if folder / name in folder.glob(pattern))
    return json.loads(json.dumps(read(folder / name)))


def vocabulary():
    """The names that files may hold, each with the defaults that stand for the settings which a file leaves out."""

    def defaults(cls):
        return {name: p.default for name, p in inspect.signature(cls).parameters.items() if p.default is not p.empty}

    def ours(cls):
        return cls.__module__.startswith("coadapt.") and not inspect.isabstract(cls)

    found = {f"model {name}": defaults(cls) for name, cls in MODELS.items() if ours(cls)}
    for game in filter(ours, map(game_class, game_names())):
        found[game.name] = {name: field.default for name, field in game.Options.model_fields.items()}
        found[game.name]["decoder"] = game.default_decoder
        playing = [cls for cls in agent_classes() if ours(cls) and issubclass(game, cls.plays) and cls.name[0] != "_"]
        found |= {f"{game.name} {cls.name}": defaults(cls) for cls in playing}
    return json.loads(json.dumps(found))


class _Hand:
    def ready(self, run, runs):
        return True

    def velocity(self):
        return 0.5, 0.0


def write(folder):
    rng = np.random.default_rng(0)
    folder.mkdir(parents=True)
    for paradigm in (*GAME_OF, "errp"):
        drift = ({"model": "DayShift", "patterns": [[0.5]]},) if paradigm == "motor_imagery" else ()
        load_subject("typical", paradigm).replace(drift=drift).save(folder / "subjects" / f"{paradigm}.npz")

    size = game_class("motor_imagery_v0")().layouts["decoder"].size
    shapes = (size, 8, "tanh"), (8, 8, "relu"), (8, 4, "linear")
    layers = [(rng.normal(size=(rows, columns)), rng.normal(size=columns), kind) for rows, columns, kind in shapes]
    Policy(layers, "motor_imagery_v0", "decoder").save(folder / "policy.npz")
    save_named_agent(folder / "named_policy.npz", "motor_imagery_v0", "decoder", {"name": "linucb", "alpha": 0.1})

    labels, classes = np.arange(24) % 2, ("left", "right")
    data = 1e-5 * rng.normal(size=(24, 4, 32)) * (1 + np.eye(4)[labels, :, None])
    trials = Trials(
        data, labels, 0 * labels, classes, ("noise",), ("C3", "C4", "Cz", "Pz"), 64.0, {}, (8, 16), (0, 0.5)
    )
    surrogate = Surrogate(latent=2, passes=2, batch_size=8).fit(trials)
    surrogate.save(folder / "surrogate.npz")
    as_subject(surrogate, 20).save(folder / "subjects" / "surrogate.npz")

    decoder = NeuromorphicDecoder(np.eye(3), 100, settings=NeuromorphicSettings(units=4), channels="abc")
    features, wanted = decoder.encode(_waves(200)), np.arange(20) % 2
    decoder.heads.act(features, wanted)
    decoder.heads.judge(features, wanted, np.arange(20) % 3 > 0)
    decoder.save(folder / "neuromorphic.npz")

    session = Session(
        load_scenario("smr_cursor").updated({"rest": 0.1, "preparation": 0, "feedback": 0.3, "trials": 2}), 1
    )
    list(session.play(_Hand(), session.start_file(folder / "session.jsonl")))

    Population(capacity=0.7, trials=10, form=0.2).save(folder / "population.json")
    (folder / "scenario.toml").write_text(SCENARIO)
    for command in (
        "train scenario.toml --learn user --out run",
        "sweep scenario.toml --subject typical --grid decoder.rate=0.01,0.5 --seed 3 --jobs 1 --out sweep",
        "compare --subject typical --decoders csp_lda --rates 0 --errp none --people 3 --days 2 --out comparison",
    ):
        subprocess.run([sys.executable, "-m", "coadapt", *command.split()], cwd=folder, check=True)
    for unwanted in ("run/checkpoints", "run/tensorboard", "sweep/tensorboard"):
        shutil.rmtree(folder / unwanted, ignore_errors=True)

    names = [path.relative_to(folder).as_posix() for pattern in READERS for path in sorted(folder.glob(pattern))]
    for file, table in (("results", {name: result(folder, name) for name in names}), ("vocabulary", vocabulary())):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{file}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]).absolute())

"""Reading the README and docs, and running their examples on a small budget.

A page's fenced blocks run in order in one folder. A Python or TOML block whose first line is `# NAME.EXT` is
saved under that name, for the commands that follow.
"""

import contextlib
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import gymnasium as gym

from coadapt._support.plugins import is_own
from coadapt.cli import main
from coadapt.core import registry
from coadapt.core.agents.agent import OWN_AGENTS
from coadapt.core.game import OWN_GAMES
from coadapt.core.subject import OWN_SUBJECTS
from coadapt.signals.model import MODELS

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)

# Budgets. They follow a command's own flags, and so replace them. KEY=VALUE stands for --set KEY=VALUE.
TRAINING = "batch=256 minibatch=256 epochs=1 num_envs=16 snapshots=1"
BUDGETS = {
    "evaluate": "--episodes=2",
    "compare": "--people=3 --days=2 trials=4 calibration=16",
    "forecast": "--sessions=3 --trials=5",
    "population": "--rounds=0",
    "retrain": "--steps=8",
    "train": f"{TRAINING} episodes=2",
    "sweep": "--seeds=1 episodes=2 trials=20",
    "benchmark": f"--seeds=1 --episodes=1 {TRAINING}",
    "play": "--steps=5",
    "play smr_cursor": "--episodes=1 trials=4 feedback=1.5",
    "replay": "--repeats=1",
    "neuromorphic": "--repeats=1 units=10",
    "surrogate fit": "--passes=1",
    "surrogate generate": "--per-class=5",
    "surrogate subject": "--per-class=50",
    "study decoder_rate": "--seeds=2 episodes=2 steps=5",
    "study errp_bandits": "--seeds=1 subjects=B04",
    "study errp_quality": "rates=0.5,1 trials=10 days=1 episodes=2 people=2",
    "study errp_snake": "--seeds=2 --data=. runs=1 trials=5 episodes=2",
    "study few_trials": "--seeds=1 trials=100 tried=1 tuning=1 episodes=2",
    "study fixed_decoder": "--seeds=2 episodes=2 steps=5 refits=1",
    "study human_learning": "--seeds=1 people=8 forecast_people=8 course_people=2 pace_days=1 pilot_days=4",
    "study learned_decoder": "data_sets=bci4_2a people=A01 detectors=none rates=[] steps=0",
    "study long_term_drift": "--seeds=2 test_days=[1] practice=1 gains=[0.7] tuning=1 trials=1 timeout=1",
    "study manifold": "--seeds=2 users=1 blocks=1 trials=2 candidates=1",
    "study neuromorphic": "--seeds=2 days=4 seconds=20 online_seconds=1 calibration=30",
    "study neurosim": "--seeds=1 steps=1 episodes=1",
    "study sim_to_real": "--seeds=1 data_sets=bci4_2b people=B04 decoders=csp_lda rates=[0] episodes=2",
    "study smoothbatch": "--seeds=2 half_lives=[5] window=5 windows=2",
    "study smr_encoding": "subjects=2 trials=4 rest=0.1 preparation=0 feedback=0.2",
    "study smr_parameters": "subjects=3 trials=1 rest=0.1 preparation=0 feedback=0.2",
    "study speller_real": "--seeds=1 people=s9 repetitions=[1] letters=10",
    "study trainers": "--seeds=1 scenarios=snake budget=0.001 episodes=2",
    "study transfer": "--seeds=1 --data=. epochs=20 subjects=2 sampled=2 methods=csp_lda",
    "study two_learners": "--seeds=1 rounds=10 bisections=1",
}
SHORT_EPISODES = {"motor_imagery": "trials=20", "runner": "seconds=2", "speller": "symbols=2"}
PYTHON_BUDGETS = {
    '"MlpPolicy", env,': '"MlpPolicy", env, n_steps=64,',
    "train_batch_size_per_learner=1024": "train_batch_size_per_learner=256",
}

# All that is checked without being run, and why. `check` says how far.
NOT_RUN = {
    r"^make ": "installs, or runs these tests",
    r"^source ": "changes a shell",
    r"^tensorboard ": "serves until it is stopped",
    r"^python -m tests\.speed": "takes minutes",
    r"--user mouse": "needs a person",
    r"--dataset ": "downloads",
    r"--address ": "needs a cluster",
}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", text_of(page))


def examples(page):
    return [(language, code) for language, code in FENCE.findall(text_of(page)) if language != "text"]


def words_of(line):
    """The line as bash expands it: variables, braces, patterns, quotes and comments."""
    script = f"set -u; shopt -s failglob; printf '%s\\0' {line}"
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True).stdout.split("\0")[:-1]


class _Parsed(Exception):
    pass


def parse(arguments):
    """The arguments of a `coadapt` command as it would get them. The command does not run."""

    def stop(args):
        raise _Parsed(args)

    module = importlib.import_module(f"coadapt.cli.{'listing' if arguments[0] == 'list' else arguments[0]}")
    with mock.patch.object(module, "run", stop):
        try:
            main(arguments)
        except _Parsed as parsed:
            return parsed.args[0]
    raise AssertionError(f"coadapt {' '.join(arguments)} does not parse")


def check(words):
    """As much as can be known of a command without running it."""
    match words:
        case ["coadapt", *arguments]:
            parse(arguments)
        case ["make", target, *variables] if all("=" in variable for variable in variables):
            assert re.search(rf"^{target}:", text_of("Makefile"), re.MULTILINE), target
        case ["source", script]:
            assert script == ".venv/bin/activate" and "-m venv .venv" in text_of("Makefile")
        case ["tensorboard", "--logdir", _]:
            assert (Path(sys.executable).parent / "tensorboard").is_file()
        case ["pip", "install", target]:
            extras = re.fullmatch(r"\.(?:\[(.*)\])?", target)[1]
            assert not extras or all(f"\n{extra} = [" in text_of("pyproject.toml") for extra in extras.split(","))
        case ["python", "-m", "tests.speed", *parts]:
            assert all((ROOT / "tests" / "speed" / f"{part}.py").is_file() for part in parts if part.islower())
        case ["python", file]:
            compile(text_of(file), file, "exec")
        case ["pytest", *arguments]:
            (path,) = (ROOT / word for word in arguments if word.startswith("tests"))
            assert path.exists(), path
            if "-k" in arguments:
                assert re.search(rf"def test\w*{arguments[arguments.index('-k') + 1]}", text_of(path))
        case _:
            raise AssertionError(f"no check for {words}")


def shrunk(arguments):
    args, command = parse(arguments), arguments[0]
    budget = BUDGETS[" ".join(arguments[:2])] if command == "study" else BUDGETS.get(command, "")
    budget = BUDGETS.get(" ".join(arguments[:2]), budget).split()
    if command in ("train", "evaluate"):
        budget += SHORT_EPISODES.get(arguments[1], "").split()
    if getattr(args, "resume", False):
        budget = []  # a run keeps its settings
    elif command == "sweep" and args.steps:
        budget += [*TRAINING.split(), *(["--points=2"] if args.points else [])]
    if command in ("train", "benchmark") or (command == "sweep" and args.steps):
        budget.append(f"--steps={args.steps // 100 if args.steps else 256}")  # a longer run stays longer
    budget += [f"--grid={','.join(grid.split(',')[:2])}" for grid in getattr(args, "grid", ())]
    if hasattr(args, "jobs"):
        budget.append("--jobs=1")
    return [*arguments, *(flag if flag.startswith("--") else f"--set={flag}" for flag in budget)]


def run_line(line):
    words = words_of(line)
    if any(re.search(pattern, line) for pattern in NOT_RUN):
        check(words)
    elif words[0] == "pytest":
        done = subprocess.run([sys.executable, "-m", *words], cwd=ROOT, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
    else:
        assert words[0] == "coadapt", f"the tests cannot run: {line}"
        assert main(shrunk(words[1:])) == 0, line


@contextlib.contextmanager
def nothing_stays_registered():
    """Defining an agent, game, subject or signal model registers it. Other tests must not find these."""
    tables = OWN_GAMES, OWN_SUBJECTS, registry.OWN
    agents, models, modules, before = OWN_AGENTS.copy(), set(MODELS), set(sys.modules), [*map(dict, tables)]
    try:
        yield
    finally:
        for name in [name for key in registry.OWN.keys() - before[-1] for name in registry.OWN[key].views]:
            gym.registry.pop(name, None)
        OWN_AGENTS[:] = agents
        for table, content in zip(tables, before, strict=True):
            table.clear()
            table.update(content)
        for name in [name for name, cls in MODELS.items() if name not in models and is_own(cls)]:
            del MODELS[name]
        for name in sys.modules.keys() - modules:
            if name.startswith("coadapt_plugin_"):
                del sys.modules[name]


def run_page(page, request, folder):
    blocks, names = examples(page), {"__name__": "example"}
    code = "".join(code for _, code in blocks)
    environment = {"COADAPT_DATA": str(request.getfixturevalue("data"))} if "COADAPT_DATA" in code else {}
    if re.search(
        r"coadapt (train|retrain|sweep|benchmark|study (few_trials|neurosim|trainers|transfer))|start_ray", code
    ):
        request.getfixturevalue("ray_up")
    (folder / "docs").symlink_to(ROOT / "docs")
    with contextlib.chdir(folder), mock.patch.dict(os.environ, environment), nothing_stays_registered():
        if "me.npz" in code and "--out me.npz" not in code:  # the reader's own subject
            importlib.import_module("coadapt").load_subject("eegmmidb_s002").save("me.npz")
        for language, block in blocks:
            for large, small in PYTHON_BUDGETS.items():
                block = block.replace(large, small)
            if language == "sh":
                for line in block.replace("\\\n", " ").splitlines():
                    run_line(line)
            elif named := re.match(r"# (\w+\.(py|toml))\n", block):
                assert named[1] in code.replace(named[0], ""), f"no command uses {named[1]}"
                Path(named[1]).write_text(block, encoding="utf-8")
            else:
                assert language == "python", f"the tests cannot run a block of '{language}'"
                exec(compile(block, page, "exec"), names)


def with_examples(experiments):
    """The pages of studies and sweeps, or the others. Two files run them, so that two workers share the time."""
    those = ("docs/studies", "docs/sweeps", "docs/guide", "docs/compare", "docs/benchmark")
    return [page for page in PAGES if examples(page) and page.startswith(those) == experiments]

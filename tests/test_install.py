"""coadapt as its users get it: built, and installed into environments that cannot see the checkout.

Nothing is downloaded. An environment gets links to just the distributions that its extras require.
"""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import coadapt

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")


def run(*command, cwd=None, code=0):
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "VIRTUAL_ENV")}
    environment["PIP_DISABLE_PIP_VERSION_CHECK"] = "1"
    done = subprocess.run([*map(str, command)], cwd=cwd, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stdout + done.stderr
    return done


def closure(*requirements):
    """The names of all the distributions that pip would install for `requirements`."""
    seen, waiting = set(), [*map(Requirement, requirements)]
    while waiting:
        wanted = waiting.pop()
        name = canonicalize_name(wanted.name)
        for extra in {"", *wanted.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                own = EXTRAS.get(extra, PROJECT["dependencies"])
                needs = map(Requirement, own if name == "coadapt" else metadata.requires(name) or ())
                waiting += [need for need in needs if not need.marker or need.marker.evaluate({"extra": extra})]
    return {name for name, _ in seen} - {"coadapt"}


def top_folders(found):
    """What a distribution put into site-packages. One from conda may have no RECORD."""
    if record := found.read_text("RECORD"):
        return {line.split(",")[0].split("/")[0] for line in record.splitlines()}
    about = found.locate_file("").glob(f"{found.name}-*.egg-info")
    return {*found.read_text("top_level.txt").split(), *(path.name for path in about)}


def install(folder, source, *requirements):
    """A new environment with coadapt from `source` and links to `requirements`. Returns its `bin` folder."""
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    for name in closure(*requirements):
        found = metadata.distribution(name)
        for top in top_folders(found):
            if top not in ("..", "__pycache__") and not (site / top).is_symlink():
                (site / top).symlink_to(found.locate_file(top))
    run(sys.executable, "-m", "pip", "--python", folder / "bin" / "python", "install", *OFFLINE, "--no-compile", source)
    return folder / "bin"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The project as it now stands, committed or not."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("coadapt", "scenarios", "trainers", "tests", "docs"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, source)
    (built,) = folder.glob("*.whl")
    return built


@pytest.fixture(scope="module")
def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
        run(*git, *arguments)
    return f"git+{source.as_uri()}"


@pytest.fixture(scope="module")
def core(wheel, tmp_path_factory):
    return install(tmp_path_factory.mktemp("core"), wheel, "coadapt")


@pytest.fixture
def lab(tmp_path):
    """A user's folder, with its own `scenarios` and `trainers` under the built-in names. Reading them fails."""
    for name in (
        "scenarios/__init__.py",
        "scenarios/motor_imagery.toml",
        "trainers/__init__.py",
        "trainers/joint_ppo.py",
    ):
        (tmp_path / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "lab" / name).write_text("raise SystemExit('the user\\'s own file was read')\n")
    return tmp_path / "lab"


def test_the_wheel_holds_all_data_inside_the_package(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == {"coadapt"}
    data = [*ROOT.glob("coadapt/**/*.npz"), ROOT / "coadapt" / "py.typed"]
    bundled = [*ROOT.glob("scenarios/*.toml"), *ROOT.glob("trainers/*.py")]
    assert {"biosemi32", "eegmmidb_s002", "motor_imagery", "joint_ppo"} <= {path.stem for path in data + bundled}
    assert {path.relative_to(ROOT).as_posix() for path in data} <= names
    assert {f"coadapt/_bundled/{path.relative_to(ROOT).as_posix()}" for path in bundled} <= names
    assert not [name for name in names if "__pycache__" in name]


# One process for all three commands, since imports are slow. With -c, the user's folder is on its path as well.
MAIN_JOB = """
import json, sys, coadapt
from coadapt.cli import main
assert coadapt.__file__.startswith(sys.prefix), coadapt.__file__
for command in json.loads(sys.argv[1]):
    assert main(command) == 0, command
"""


def test_the_main_job_runs_in_a_users_folder(git_url, request, lab, tmp_path):
    """From a git URL, pip builds the wheel and installs that."""
    programs = install(tmp_path / "env", git_url, "coadapt[train,data]", "hatchling")
    job, subject = [], "eegmmidb_s002"
    try:
        recording = request.getfixturevalue("data") / "eegmmidb" / "S002R04.edf"
    except pytest.skip.Exception:
        pass
    else:
        job, subject = [["calibrate", str(recording), "--events", "T1=left,T2=right", "--out", "me.npz"]], "me.npz"
    small = ["--steps", "2048", "--set", "snapshots=1", "--set", "episodes=4", "--set", "trials=50"]
    job.append(["train", "motor_imagery", "--subject", subject, "--out", "runs/me", *small])
    run(programs / "python", "-c", MAIN_JOB, json.dumps(job), cwd=lab)

    played = json.loads(run(programs / "coadapt", "evaluate", "runs/me", "--json", cwd=lab).stdout)
    trained = json.loads((lab / "runs" / "me" / "result.json").read_text())
    assert trained["steps"] == 2048
    assert played["metrics"]["accuracy"] == trained["after"]["accuracy"]


ALL_GAMES = """
import importlib.util, sys
import gymnasium as gym
import coadapt
from coadapt.cli import main
from coadapt.experiments.bundled import scenario_files
from coadapt.games import game_names

assert coadapt.__file__.startswith(sys.prefix), coadapt.__file__
assert not any(map(importlib.util.find_spec, ("ray", "torch", "mne", "sklearn", "matplotlib", "pygame")))
views = [name for name in gym.registry if name.startswith("coadapt/")]
envs = [make(name) for name in views for make in (gym.make, gym.make_vec)]
for game in game_names():
    env = coadapt.parallel_env(game, dynamics="full", render_mode="ansi")
    env.reset(seed=0)
    env.step({agent: env.action_space(agent).sample() for agent in env.agents})
    assert env.render()
    envs += [coadapt.decoder_view(game), coadapt.user_view(game, num_envs=2)]
for env in envs:
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[0] in env.observation_space
brief = {"smr_cursor": ["--set=trials=2", "--set=feedback=1"], "runner": ["--set=seconds=5"]}
for name in scenario_files():
    assert main(["evaluate", name, "--episodes=2", *brief.get(name, [])]) == 0, name
assert main(["list"]) == 0
print(len(game_names()), len(scenario_files()), len(views))
"""


def test_the_core_alone_plays_every_game_view_and_scenario(core, lab):
    games, scenarios, views = map(int, run(core / "python", "-c", ALL_GAMES, cwd=lab).stdout.splitlines()[-1].split())
    assert scenarios == len([*ROOT.glob("scenarios/*.toml")]) >= games >= 7
    assert views >= 5


NEEDS = {
    "train motor_imagery": "train",
    "demo": "train",
    "sweep motor_imagery --grid dynamics=none,mild --jobs 1": "train",
    "benchmark --jobs 1": "train",
    "study trainers --jobs 1": "train",
    "inspect a.edf": "data",
    "calibrate a.edf --out a.npz": "data",
    "replay a.edf --test b.edf": "data",
    "neuromorphic a.edf --test b.edf": "data",
    "surrogate fit a.edf --out a.npz": "data|train",
    "play snake --gif a.gif": "play",
}


def test_a_missing_extra_is_named(core, lab):
    for name in ("a.edf", "b.edf"):
        (lab / name).write_bytes(b"0" * 512)
    program = "import sys; from coadapt.cli import main; print({main(line.split()) for line in sys.argv[1:]})"
    done = run(core / "python", "-c", program, *NEEDS, cwd=lab)
    assert done.stdout.strip() == "{2}"
    for (command, extra), line in zip(NEEDS.items(), done.stderr.splitlines(), strict=True):
        assert re.search(f"'({extra})' extra", line), f"{command}: {line}"


def providers(module, known):
    return {canonicalize_name(name) for name in known.get(module.split(".")[0], [module])}


def test_importing_coadapt_loads_no_extra():
    loaded = run(sys.executable, "-c", "import sys, coadapt, coadapt.cli; print(*sys.modules)").stdout.split()
    known, extras = metadata.packages_distributions(), closure("coadapt[all]") - closure("coadapt")
    assert not [name for name in loaded if providers(name, known) & (extras - {"setuptools"})]


def declared(*extras):
    texts = [*PROJECT["dependencies"], *(text for extra in extras for text in EXTRAS[extra])]
    return {canonicalize_name(Requirement(text).name) for text in texts}


def test_every_import_is_declared_in_its_extra():
    """A plain import may be of any extra: the core environment above shows that none is reached too early."""
    known, wrong = metadata.packages_distributions(), []
    for path in [*ROOT.glob("coadapt/**/*.py"), *ROOT.glob("trainers/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            extras = ("train", "data", "play", "nwb", "fast")
            match node:
                case ast.Import(names=names):
                    modules = [alias.name for alias in names]
                case ast.ImportFrom(module=module, level=0):
                    modules = [module]
                case ast.Call(func=ast.Name(id="require"), args=[ast.Constant(module), ast.Constant(extra)]):
                    modules, extras = [module], [extra]
                case _:
                    continue
            outside = [name for name in modules if name.split(".")[0] not in {"coadapt", *sys.stdlib_module_names}]
            wrong += [(path.name, name) for name in outside if not providers(name, known) & declared(*extras)]
    assert not wrong


def test_every_dependency_is_pinned_inside_its_range():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pinned = [Requirement(line) for line in lines if line and not line.startswith("#")]
    pins = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pinned}
    # PyTorch's own needs differ between its CPU and CUDA builds.
    assert closure("coadapt[dev]") - closure("torch") <= pins.keys()
    for wanted in map(Requirement, [*PROJECT["dependencies"], *(text for texts in EXTRAS.values() for text in texts)]):
        assert wanted.name == "coadapt" or pins[canonicalize_name(wanted.name)] in wanted.specifier, wanted


@pytest.mark.parametrize(
    ("system", "machine", "wanted"),
    [("linux", "x86_64", True), ("linux", "aarch64", False), ("darwin", "arm64", False), ("win32", "AMD64", False)],
)
def test_nest_is_asked_for_only_where_it_has_a_wheel(system, machine, wanted):
    (nest,) = (Requirement(text) for texts in EXTRAS.values() for text in texts if text.startswith("nest"))
    assert nest.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == wanted


def test_the_install_page_lists_every_extra():
    page = (ROOT / "docs" / "install.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `([\w-]+)` \|", page, re.MULTILINE)) == EXTRAS.keys()
    assert {extra for given in re.findall(r'"\.\[(.*?)\]"', page) for extra in given.split(",")} <= EXTRAS.keys()


def test_the_citation_is_of_this_release(wheel):
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == coadapt.__version__ == wheel.name.split("-")[1]
    assert [citation[key] for key in ("title", "abstract", "license")] == [
        PROJECT[key] for key in ("name", "description", "license")
    ]

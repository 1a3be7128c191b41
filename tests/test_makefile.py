"""What make installs. The real pip runs, on folders of tiny wheels that stand for the indexes."""

import os
import shutil
import subprocess
import sysconfig
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")

# It notes its arguments, and fetches nothing.
UV = """
import os, sys
def main():
    print("uv", *sys.argv[1:])
    return int(os.environ["UV_EXIT"])
"""


def publish(index, name, version, module=""):
    (index / name).mkdir(parents=True, exist_ok=True)
    info = f"{name}-{version}.dist-info"
    with zipfile.ZipFile(index / name / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}.py", module)
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/entry_points.txt", f"[console_scripts]\n{name} = {name}:main\n")
        wheel.writestr(f"{info}/RECORD", "")
    links = [f'<a href="{path.name}">{path.name}</a>' for path in (index / name).glob("*.whl")]
    (index / name / "index.html").write_text(f"<!DOCTYPE html>{''.join(links)}")


class Checkout:
    """The Makefile, an environment with only pip, and an index whose PyTorch is the CUDA build."""

    def __init__(self, folder):
        self.folder, self.index = folder, folder / "index"
        for name in ("Makefile", "pyproject.toml"):
            shutil.copy(ROOT / name, folder)
        (folder / "constraints.txt").write_text("torch==2.0.0\n")
        venv.create(folder / ".venv", symlinks=True)
        self.site = Path(sysconfig.get_path("purelib", "venv", {"base": folder / ".venv"}))
        (self.site / "pip").symlink_to(metadata.distribution("pip").locate_file("pip"))
        publish(self.index, "torch", "2.0.0")
        publish(self.index, "uv", "1.0", UV)

    def make(self, *arguments, code=0):
        pip = {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": self.index.as_uri(), "PIP_NO_CACHE_DIR": "1"}
        environment = {"PATH": os.environ["PATH"], "PIP_DISABLE_PIP_VERSION_CHECK": "1", **pip}
        command = ["make", "SYSTEM=Linux", *arguments]
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    def installed(self):
        return sorted(path.stem for path in self.site.glob("*.dist-info"))


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_the_demo_installs_the_cpu_build_and_then_only_what_it_runs(checkout):
    planned = checkout.make("--dry-run", "demo")
    assert planned.index("torch==2.0.0+cpu") < planned.index('".[train]"') < planned.index("coadapt demo")
    assert planned.count("--editable") == 1


@pytest.mark.parametrize("setting", ["SYSTEM=Darwin", "TORCH_BUILD=cuda"])
def test_elsewhere_or_when_asked_pytorch_is_left_to_pip(checkout, setting):
    assert "+cpu" not in checkout.make("--dry-run", "install", setting)


def test_an_unknown_build_is_refused(checkout):
    assert "choose cpu or cuda" in checkout.make("--dry-run", "demo", "TORCH_BUILD=gpu", code=2)


def test_where_pip_has_the_cpu_build_nobody_else_is_asked(checkout):
    publish(checkout.index, "torch", "2.0.0+cpu")
    checkout.make("torch")
    assert checkout.installed() == ["torch-2.0.0+cpu"]
    assert "+cpu" not in checkout.make("--dry-run", "demo")


def test_the_cpu_build_comes_from_a_given_index(checkout):
    publish(checkout.folder / "other", "torch", "2.0.0+cpu")
    checkout.make("torch", f"TORCH_INDEX={(checkout.folder / 'other').as_uri()}")
    assert checkout.installed() == ["torch-2.0.0+cpu"]


def test_otherwise_uv_is_asked_and_cuda_never_comes_unasked(checkout):
    printed = checkout.make("demo", "UV_EXIT=1", code=2)
    assert "uv pip install --python .venv/bin/python --no-deps --torch-backend cpu torch==2.0.0+cpu" in printed
    assert "Set TORCH_INDEX" in printed
    assert checkout.installed() == ["uv-1.0"]

"""Set up .venv if need be, then run cdite in it. Needs only Python 3.11 or later.

python run.py                    open the app
python run.py analyze FILE ...   any other cdite command
python run.py test [ARGS]        run the tests, passing ARGS to pytest
python run.py test quick         only those that take a minute together
"""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
WINDOWS = os.name == "nt"
PYTHON = str(VENV / ("Scripts/python.exe" if WINDOWS else "bin/python"))
OLDEST_PYTHON = (3, 11)
PIP = ("pip", "--quiet", "--disable-pip-version-check")
# The usual build brings hundreds of MB of GPU code. The two share their files, so only .venv, which
# is ours, gets the small one. macOS has one build.
XGBOOST = "xgboost" if sys.platform == "darwin" else "xgboost-cpu"
# A third worker uses the time that the browser's tests spend waiting. They are long, so go first.
PYTEST_FLAGS = ("-n", "3", "--dist", "loadgroup", "--no-loadscope-reorder")
QUICK = "data models conformal/stage_one decisions sentences result/test_analyze.py takeaway"
# The workers fill the cores, and these libraries' idle threads would spin on them.
TEST_THREADS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "LOKY_MAX_CPU_COUNT": "1"}


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run_module(*args: str) -> bool:
    # Standard output is kept for the command's own results, which may be piped to a file.
    return subprocess.call([PYTHON, "-m", *args], cwd=ROOT, stdout=sys.stderr) == 0


def venv_can_run(code: str) -> bool:
    try:
        return subprocess.run([PYTHON, "-c", code], capture_output=True).returncode == 0
    except OSError:
        return False


def fingerprint(requirements: str) -> str:
    """Changes with the dependencies, and when the checkout moves, as the install points at it."""
    files = sorted({"pyproject.toml", "requirements.txt", requirements})
    contents = b"".join((ROOT / name).read_bytes() for name in files)
    return hashlib.sha256(os.fsencode(ROOT) + contents).hexdigest()


def pins(requirements: str) -> list[str]:
    found = []
    for line in (ROOT / requirements).read_text("utf-8").splitlines():
        if line := line.partition("#")[0].strip():
            found += pins(line[3:]) if line.startswith("-r ") else [line]
    return found


def allowed() -> list[str]:
    import tomllib  # not at the top, so that an older Python gets as far as the message

    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


def floors() -> list[str]:
    return [each.replace("xgboost", XGBOOST).replace(">=", "==") for each in allowed()]


def ranges(requirements: str) -> list[str]:
    """What the package allows, and any version of the test tools."""
    tools = [pin for pin in pins(requirements) if pin not in pins("requirements.txt")]
    return [*allowed(), *(pin.partition("==")[0] for pin in tools)]


def install_wheels(wanted: list[str]) -> bool:
    """Wheels only: compiling these takes an hour, and tools that few people have."""
    names = [re.sub(r"^xgboost(?=[=>])", XGBOOST, each) for each in wanted]
    return run_module(*PIP, "install", "--only-binary", ":all:", *names)


def install(requirements: str) -> None:
    if XGBOOST != "xgboost" and venv_can_run(
        "import importlib.metadata as m; m.version('xgboost')"
    ):
        run_module(*PIP, "uninstall", "--yes", "xgboost", XGBOOST)
    if not install_wheels(pins(requirements)):
        say("The pinned versions did not install. Trying the newest that cdite allows instead.")
        if not install_wheels(ranges(requirements)):
            sys.exit(
                "The installation failed for the reason above. If pip found no matching "
                "distribution and the network is up, that package has no wheel yet for this "
                f"Python or machine. Delete {VENV}, and run this with an earlier Python, 3.11 or "
                "later."
            )
    # With its dependencies, pip would add the usual XGBoost over the small one.
    if not run_module(*PIP, "install", "--no-deps", "--editable", "."):
        sys.exit("The installation failed for the reason above. Mend that, and run this again.")


def prepare(requirements: str) -> None:
    """Bring .venv up to date with a requirements file."""
    stamp = VENV / f"{requirements}.installed"
    if not venv_can_run(f"import sys; assert sys.version_info >= {OLDEST_PYTHON}"):
        say(f"Creating {VENV}")
        venv.create(VENV, clear=True, symlinks=not WINDOWS)
    current = stamp.is_file() and stamp.read_text() == fingerprint(requirements)
    # Upgrading Python beneath .venv keeps the stamp but loses the packages.
    if current and venv_can_run("import importlib.metadata as m; m.version('cdite')"):
        return

    if not venv_can_run("import pip") and not run_module("ensurepip"):
        sys.exit("This Python cannot install pip. On Debian or Ubuntu, install python3-venv.")
    say("Installing the dependencies. The first time, this takes a few minutes.")
    install(requirements)
    # The test requirements include the app's.
    for name in {"requirements.txt", requirements}:
        (VENV / f"{name}.installed").write_text(fingerprint(name))


def prepare_tests() -> None:
    prepare("requirements-dev.txt")
    has_chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not has_chromium and not run_module("playwright", "install", "chromium"):
        say("Chromium could not be downloaded. For the browser tests, put one on your PATH.")


def hand_over(*args: str) -> NoReturn:
    """Become `python -m ARGS`, so that signals and the exit status are the command's own."""
    command = [PYTHON, "-m", *args]
    if not WINDOWS:
        os.execv(PYTHON, command)
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


def main(args: list[str]) -> NoReturn:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"cdite needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if args[:1] == ["test"]:
        prepare_tests()
        os.chdir(ROOT)
        os.environ.update(TEST_THREADS)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each server and worker would compile anew
        if args[1:2] == ["quick"]:
            args[1:2] = ["-n", "2", *(f"tests/core/{part}" for part in QUICK.split())]
        hand_over("pytest", *PYTEST_FLAGS, *args[1:])
    prepare("requirements.txt")
    hand_over("cdite_app", *(args or ["app"]))


if __name__ == "__main__":
    main(sys.argv[1:])

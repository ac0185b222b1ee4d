"""Run a native parser in a child process.

A damaged SPSS file can crash its C library outright, which would end the app for every user.
"""

import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

_SCRIPT = Path(__file__).with_name("parsers.py")


def run_parser(name: str, *arguments: object) -> Any:
    """The result of one function of `parsers`. Any failure is a RuntimeError."""
    # Run as a script, the child skips importing this package. -P keeps its folder off the path.
    child = subprocess.run(
        [sys.executable, "-P", str(_SCRIPT), name],
        input=pickle.dumps(arguments),
        capture_output=True,
        check=False,
    )
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
        raise RuntimeError(last_words[0] if last_words else "its parser stopped")
    return pickle.loads(child.stdout)

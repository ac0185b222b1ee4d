"""The child process: a request on standard input, and its answer on standard output."""

import os
import pickle
import sys
from importlib import import_module
from pathlib import Path


def main() -> None:
    # Under its full name the package would import all of cdite_core.data, which takes a second.
    sys.path.insert(0, str(Path(__file__).parents[1]))
    package, module = import_module("parsers"), import_module(f"parsers.{sys.argv[1]}")
    with os.fdopen(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # whatever a library prints must stay out of the answer
        answer = package.answer(module.parse, *pickle.load(sys.stdin.buffer))
        pickle.dump(answer, out, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    main()

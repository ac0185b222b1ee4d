"""The public names of the installed cdite. To record a release, run this in its checkout:

python tests/released/surface.py > tests/released/COMMIT.txt
"""

import contextlib
import inspect
import io
import re
from importlib import import_module
from importlib.util import find_spec

PACKAGES = ("", ".analysis", ".data", ".decisions", ".diagnostics", ".takeaway")
OTHERS = {
    "cdite_core.experiments.simulations": ["simulate"],
    "cdite_core.plots.diagnostics": ["diagnostic_figures"],
    "cdite_core.plots.intervals": ["intervals_figure"],
    "cdite_core.plots.person": ["person_figure"],
    "cdite_core.diagnostics.verdict": ["Verdict"],
    "cdite_core.takeaway.kept": ["KeptResult"],
}


def members(kind):
    own = [each for each in kind.__mro__ if each.__module__.startswith("cdite")]
    names = {name for each in own for name in (*vars(each), *inspect.get_annotations(each))}
    return sorted(name for name in names if not name.startswith("_"))


def arguments(function):
    """In order. An optional one ends in "?", and "*" comes before those given only by name."""
    found = []
    with contextlib.suppress(TypeError, ValueError):
        for each in inspect.signature(function).parameters.values():
            found += ["*"] * (each.kind == each.KEYWORD_ONLY and "*" not in found)
            optional = each.default is not each.empty or each.kind.name.startswith("VAR")
            found += [each.name + "?" * optional] * (not each.name.startswith("_"))
    return found


def flags(command):
    from cdite_app.cli import main

    with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return re.findall(r"^  (--[a-z-]+)", said.getvalue(), re.M)


def surface():
    """Name -> its arguments."""
    from cdite_app.menu import PAGES

    packages = filter(find_spec, (f"cdite_core{each}" for each in PACKAGES))
    homes = {name: import_module(name).__all__ for name in packages} | OTHERS
    found = {}
    for home in filter(find_spec, homes):
        for name in homes[home]:
            value = getattr(import_module(home), name)
            found[f"{home}.{name}"] = arguments(value)
            for member in members(value) if inspect.isclass(value) else ():
                found[f"{home}.{name}.{member}"] = arguments(getattr(value, member, None))
    found |= {f"{name}{flag}": [] for name in ("analyze", "benchmark") for flag in flags(name)}
    return found | {f"/{page}": [] for page in PAGES}


if __name__ == "__main__":
    for name, taken in surface().items():
        print(name, *taken)

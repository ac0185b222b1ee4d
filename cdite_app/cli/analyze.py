"""Write an effect interval for every row of a file, as CSV."""

import argparse
import sys
from pathlib import Path
from typing import Any

from cdite_app.cli.console import print_to_stderr, put, show_progress
from cdite_core.analysis.options import KEYWORDS
from cdite_core.models.inputs.option import Option, flag_of

_METAVARS = {
    "number": "X",
    "whole": "N",
    "path": "FILE",
    "column": "COL",
    "label": "VALUE",
    "column or number": "COL|P",
    "columns": "A,B",
    "labels": "A,B",
    "numbers": "X,Y",
    "text": "NAME",
}
_TYPES = {"number": float, "whole": int, "path": Path}


class _Once(argparse.Action):
    """Stores a value. The last of several wins, as in other commands, but not in silence."""

    def __call__(self, _: Any, given: argparse.Namespace, value: Any, flag: Any = None) -> None:
        if (earlier := getattr(given, self.dest)) not in (None, value):
            print_to_stderr(
                [f'{flag} is given twice: "{value}" is used, and "{earlier}" is not.'], "Warning: "
            )
        setattr(given, self.dest, value)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """A flag for each declared option, whose value is None unless it is given."""
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a data file, or a saved study.cdite"
    )
    sections = dict.fromkeys(each.option.section for each in KEYWORDS.values())
    groups = {section: parser.add_argument_group(section) for section in sections}
    for word, (*_, declared) in KEYWORDS.items():
        add = groups[declared.section].add_argument
        add(flag_of(word), default=None, **_taking(declared))
        if declared.opposite:
            about = f"the opposite of {flag_of(word)}"
            add(
                flag_of(declared.opposite),
                dest=word,
                action="store_false",
                default=None,
                help=about,
            )


def _taking(declared: Option) -> dict[str, Any]:
    if declared.kind == "switch":
        return {"action": "store_true", "help": declared.about}
    value = _METAVARS[declared.kind]
    if declared.by:
        key = "COL" if declared.by == "column" else "ARM"
        value = f"{key}={'VALUE' if declared.kind == 'labels' else value}"
    taking: dict[str, Any] = {"metavar": declared.metavar or value}
    if declared.by or declared.repeats:
        return taking | {"action": "append", "help": f"{declared.about}; may be repeated"}
    return taking | {"action": _Once, "type": _TYPES.get(declared.kind), "help": declared.about}


def run(args: argparse.Namespace) -> int:
    from cdite_core.result import Call  # so that --help needs no pandas
    from cdite_core.takeaway import SavedStudy

    options = {word: value for word in KEYWORDS if (value := getattr(args, word)) is not None}
    is_logged = (args.new or args.check) and not sys.stderr.isatty()
    call = Call(
        args.file,
        options,
        lambda line: print_to_stderr([line]),
        None if is_logged else show_progress,
    )
    result = call.carry_out()
    if args.out is None:
        put(result.intervals if isinstance(result, SavedStudy) else call.output_csv(result))
    print_to_stderr(call.transcript(result))
    return 0

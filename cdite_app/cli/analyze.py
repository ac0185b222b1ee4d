"""Write an effect interval for every row of a file, as CSV."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from cdite_app.cli.console import say


def _key_and_value(noun: str, text: str) -> tuple[str, str]:
    key, mark, value = text.rpartition("=")
    if not mark:
        raise argparse.ArgumentTypeError(f"write {noun}, = and a value, not {text!r}")
    return key, value


def _key_and_name(text: str) -> tuple[str, str]:
    key, mark, name = text.partition("=")
    if not mark:
        raise argparse.ArgumentTypeError(f"write what the file has, = and your name, not {text!r}")
    return key, name


class _Once(argparse.Action):
    """Stores a value. The last of several wins, as in other commands, but not in silence."""

    def __call__(self, _: Any, given: argparse.Namespace, value: Any, flag: Any = None) -> None:
        if (earlier := getattr(given, self.dest)) not in (None, value):
            say([f'{flag} is given twice: "{value}" is used, and "{earlier}" is not.'], "Warning: ")
        setattr(given, self.dest, value)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Flags default to None, and are named after the settings that they override."""
    parser.register("action", None, _Once)
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a data file, or a saved study.cdite"
    )

    add = parser.add_argument_group("roles").add_argument
    add("--treatment", metavar="COL", help="the column that says who was treated")
    add("--outcome", metavar="COL", help="the column that the treatment may change")
    add("--treated", metavar="VALUE", help="the treatment's value that means treated")
    add("--control", metavar="VALUE", help="the value to compare it with")
    add("--covariates", metavar="A,B", help="use these (default: all that describe a person)")
    add("--exclude", action="append", metavar="A,B", help="use all but these; may be repeated")
    add("--exclude-from", metavar="COL", help="leave out this column and all after it")
    add("--settled", action="append", metavar="A,B", help="these were fixed before the treatment")
    add("--as-is", action="append", metavar="A,B", help="dismiss guesses at what these mean")
    add("--id", metavar="COL", help="copied to the output")
    add("--cluster", metavar="COL", help="rows that share its value are not independent")
    add("--weight", metavar="COL", help="survey weights")
    add("--count", metavar="COL", help="the number of people that each row stands for")
    add("--event", metavar="VALUE", help="the value that counts as 1, in the outcome or the status")
    add("--true-effect", metavar="COL", help="known effects, used only to check coverage")
    add("--propensity", metavar="COL|P", help="the known chance of treatment (default: estimated)")

    add = parser.add_argument_group(
        "several arms (all are compared, without --treated)"
    ).add_argument
    by_arm: Any = {"type": partial(_key_and_value, "an arm"), "action": "append"}
    add("--contrast", metavar="ARM[,ARM]", help="the arm that leads the output, and its control")
    add("--arm-columns", metavar="A,B", help="join these columns, which each mark an arm")
    add("--cut", metavar="X,Y", help="cut a dose into ranges that end at these")
    add("--merge-arms", metavar="ARM=INTO", help="count two as one; may be repeated", **by_arm)
    add("--drop-arms", metavar="A,B", help="leave these arms' rows out")
    add("--chance", metavar="ARM=COL|P", help="an arm's known chance; may be repeated", **by_arm)

    add = parser.add_argument_group("outcomes not fully seen").add_argument
    add("--keep-drop-outs", action="store_true", default=None, help="keep rows with no outcome")
    add(
        "--status", metavar="COL", help="the outcome is a time, and this says if the event ended it"
    )
    add("--horizon", type=float, metavar="T", help="count the time up to T (default: suggested)")

    add = parser.add_argument_group("intervals").add_argument
    add("--alpha", type=float, help="the share of intervals that may miss (default: 0.1)")
    add("--score", help="cd (default), cd-local, wcp-qr (WCP as published) or wcp")
    add("--within", metavar="COL", help="hold the guarantee within each group of this covariate")
    add("--own-rho", type=float, metavar="R", help="add the interval if luck carries over at R")
    add("--side", help="both (default), lower or upper")
    add("--gamma", type=float, help="allowance for hidden confounding (default: 1, none)")
    add("--lower-is-better", action="store_true", default=None, help="a fall is a benefit")
    add("--higher-is-better", action="store_true", default=None, help="a rise is a benefit")

    add = parser.add_argument_group("for whom it works").add_argument
    add("--among", metavar="WHOM", help="everyone (default), treated or control")
    add("--by", metavar="COL", help="also give the average effect in each group of this column")

    add = parser.add_argument_group("your own words, for sentences and the report").add_argument
    named: Any = {"type": _key_and_name, "action": "append"}
    add("--name", metavar="COL=NAME", help="what to call a column; may be repeated", **named)
    add("--arm-name", metavar="VALUE=NAME", help="what to call an arm; may be repeated", **named)
    add("--unit", metavar="NAME", help="the outcome's unit, such as kg")

    add = parser.add_argument_group("whom to treat (each adds a column, treat)").add_argument
    add("--cost", type=float, metavar="X", help="of treating one person, in the outcome's units")
    add("--arm-cost", metavar="ARM=X", help="one arm's own cost; may be repeated", **by_arm)
    add("--budget", type=float, metavar="SHARE", help="the most that may be treated, from 0 to 1")

    add = parser.add_argument_group("new people").add_argument
    add("--new", type=Path, metavar="FILE", help="write these people's intervals instead")
    add("--method", help="naive (default), exact, copula, inexact, x or cm-dr")
    add("--rho", type=float, help="the copula's correlation (default: 0)")
    add("--above", type=float, metavar="X", help="with the copula, add P(effect > X)")

    add = parser.add_argument_group("model").add_argument
    add("--seed", type=int, help="fixes every split and model (default: 0)")
    add("--reference", help="conditional (default) or gaussian")
    add("--classifier", help="xgboost (default), forest or logistic")
    add("--outcome-type", metavar="TYPE", help="auto (default), continuous, discrete or heaped")
    add("--outcome-min", type=float, metavar="X", help="the lowest possible outcome")
    add("--outcome-max", type=float, metavar="X", help="the highest possible outcome")

    _add_reading(parser, "reading FILE (default: detected)", "--")
    _add_reading(parser, "reading the file of --new (default: as FILE, where that fits)", "--new-")

    add = parser.add_argument_group("files").add_argument
    add("--settings", type=Path, metavar="FILE", help="saved settings; other flags override them")
    add("--out", type=Path, metavar="FILE", help="CSV or .xlsx (default: standard output)")
    add("--export", type=Path, metavar="ZIP", help="also write intervals, report, settings, script")
    add("--save", type=Path, metavar="STUDY", help="also write data, settings and results (.cdite)")
    add("--stored", action="store_true", help="write a saved study's stored rows, with no refit")


def _add_reading(parser: argparse.ArgumentParser, title: str, prefix: str) -> None:
    group = parser.add_argument_group(title)

    def add(name: str, about: str, **options: Any) -> None:
        group.add_argument(prefix + name, help=about, default=None, **options)

    add("encoding", "such as utf-8 or cp1252", metavar="NAME")
    add("delimiter", "one character, or tab", metavar="CHAR")
    add("decimal", ". or ,", metavar="CHAR")
    add("header-row", "counted from 1; 0 for no header", type=int, metavar="N")
    add("sheet", "of a workbook", metavar="NAME")
    add("day-first", "01/02 is 1 February", action="store_true")
    order = prefix.removeprefix("--").replace("-", "_") + "day_first"
    add("month-first", "or January 2", action="store_false", dest=order)
    repeated = {"type": partial(_key_and_value, "a column"), "action": "append"}
    add("type", "number, category or date; may be repeated", metavar="COL=TYPE", **repeated)
    add(
        "missing",
        "a code for a gap, as in pay=-99; may be repeated",
        metavar="COL=VALUE",
        **repeated,
    )


def run(args: argparse.Namespace) -> int:
    from cdite_app.cli.analyze_run import analyze  # so that --help needs no pandas

    analyze(args)
    return 0

"""Write an effect interval for every row of a file, as CSV."""

import argparse
from pathlib import Path


def _column_type(text: str) -> tuple[str, str]:
    column, mark, kind = text.rpartition("=")
    if not mark:
        raise argparse.ArgumentTypeError(f"write COL=number, category or date, not {text!r}")
    return column, kind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Flags default to None, and are named after the settings that they override."""
    parser.add_argument("file", type=Path, metavar="FILE", help="text, Excel, Parquet, Stata, SPSS")

    add = parser.add_argument_group("roles").add_argument
    add("--treatment", metavar="COL", help="the column that says who was treated")
    add("--outcome", metavar="COL", help="the column that the treatment may change")
    add("--treated", metavar="VALUE", help="the treatment's value that means treated")
    add("--control", metavar="VALUE", help="the value to compare it with")
    add("--covariates", metavar="A,B", help="use these (default: all that describe a person)")
    add("--exclude", metavar="A,B", help="use all but these")
    add("--id", metavar="COL", help="copied to the output")
    add("--event", metavar="VALUE", help="the value of a two-valued outcome that counts as 1")
    add("--true-effect", metavar="COL", help="known effects, used only to check coverage")
    add("--propensity", metavar="COL|P", help="the known chance of treatment (default: estimated)")

    add = parser.add_argument_group("intervals").add_argument
    add("--alpha", type=float, help="the share of intervals that may miss (default: 0.1)")
    add("--score", help="cd (default), cd-local or wcp")
    add("--side", help="both (default), lower or upper")
    add("--gamma", type=float, help="allowance for hidden confounding (default: 1, none)")
    add("--lower-is-better", action="store_true", default=None, help="a fall is a benefit")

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

    add = parser.add_argument_group("reading FILE (default: detected)").add_argument
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    add("--delimiter", metavar="CHAR", help="one character, or tab")
    add("--decimal", metavar="CHAR", help=". or ,")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 for no header")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--day-first", action="store_true", default=None, help="01/02 is 1 February")
    add("--month-first", action="store_false", default=None, dest="day_first", help="or January 2")
    add(
        "--type",
        type=_column_type,
        action="append",
        metavar="COL=TYPE",
        help="number, category or date; may be repeated",
    )

    add = parser.add_argument_group("files").add_argument
    add("--settings", type=Path, metavar="FILE", help="saved settings; other flags override them")
    add("--out", type=Path, metavar="FILE", help="CSV or .xlsx (default: standard output)")
    add("--export", type=Path, metavar="ZIP", help="also write intervals, report, settings, script")


def run(args: argparse.Namespace) -> int:
    from cdite_app.commands.analyze_run import analyze  # so that --help needs no pandas

    analyze(args)
    return 0

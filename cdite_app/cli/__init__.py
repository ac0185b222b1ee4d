"""The `cdite` command."""

import argparse
import warnings

from cdite_app.cli import analyze, app, benchmark, console
from cdite_core import InDoubtError, InputError, UnboundedIntervalWarning, __version__

_COMMANDS = {"app": app, "analyze": analyze, "benchmark": benchmark}
BAD_INPUT, IN_DOUBT = 2, 3


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: a new flag would make a working one ambiguous.
    parser = argparse.ArgumentParser(
        "cdite",
        description="Conformal prediction intervals for individual treatment effects.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cdite {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        about = module.__doc__
        module.add_arguments(
            commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        )
    return parser


def main(argv: list[str] | None = None) -> int:
    console.spell_what_the_console_lacks()
    parser = _parser()
    args, others = parser.parse_known_args(argv)
    if others and args.command != "app":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    args.streamlit_flags = others
    try:
        # The commands count unbounded intervals themselves. No other thread has started yet.
        with warnings.catch_warnings(action="ignore", category=UnboundedIntervalWarning):
            return _COMMANDS[args.command].run(args)
    except InputError as error:
        console.print_to_stderr(error.lines, "cdite: ")
        return IN_DOUBT if isinstance(error, InDoubtError) else BAD_INPUT
    except BrokenPipeError:  # the reader has had enough, as `head` does
        console.drop_output()
        return 0
    except KeyboardInterrupt:
        return 130

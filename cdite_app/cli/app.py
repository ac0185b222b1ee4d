"""Open the app in a browser. Any flag, such as --server.port 8600, goes to Streamlit."""

import argparse

from cdite_app.site_files import SITE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "cdite app [Streamlit flags]"


def run(args: argparse.Namespace) -> int:
    from streamlit.web.cli import main

    return main(["run", str(SITE / "app.py"), *args.streamlit_flags], prog_name="streamlit")

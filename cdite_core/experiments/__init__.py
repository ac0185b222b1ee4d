"""Data with known individual effects: the paper's experiments, and the lesson that teaches it."""

from typing import TYPE_CHECKING

from cdite_core.lazy import on_first_use

if TYPE_CHECKING:
    from cdite_core.experiments.results import Results, load_results
    from cdite_core.experiments.runner import run_benchmark
    from cdite_core.experiments.tables import PAPER_ALPHA, case_table, case_title, copula_table

__all__ = [
    "PAPER_ALPHA",
    "Results",
    "case_table",
    "case_title",
    "copula_table",
    "load_results",
    "run_benchmark",
]
__getattr__ = on_first_use(
    __name__,
    Results="results",
    load_results="results",
    run_benchmark="runner",
    PAPER_ALPHA="tables",
    case_table="tables",
    case_title="tables",
    copula_table="tables",
)

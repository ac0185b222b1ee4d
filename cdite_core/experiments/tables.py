"""A benchmark's tables, as text for reading."""

import pandas as pd

from cdite_core.conformal.stage_two.registry import standing_of, title_of
from cdite_core.experiments.findings import NAMES
from cdite_core.experiments.paper import paper_table
from cdite_core.wording import with_error

PAPER_ALPHA = 0.1


def _cell(mean: float, error: float, digits: int) -> str:
    # Markdown takes a lone hyphen for a bullet, and wraps a cell at a plain space.
    return with_error(mean, error, digits, missing="–").replace(" ", "\u00a0")


def _measures(rows: pd.DataFrame) -> tuple[list[str], list[str]]:
    return (
        [_cell(100 * row.coverage, 100 * row.coverage_se, 1) for row in rows.itertuples()],
        [_cell(row.length, row.length_se, 2) for row in rows.itertuples()],
    )


def case_table(summary: pd.DataFrame, case: str, alpha: float) -> pd.DataFrame:
    """With the paper's figures alongside, where it has some for this case and level."""
    rows = summary[(summary["case"] == case) & (summary["correlation"] == 0)].set_index("method")
    table = pd.DataFrame(index=rows.index.rename("Method"))
    table["Coverage %"], table["Length"] = _measures(rows)
    table["Unbounded"] = rows["unbounded"].map("{:.1%}".format)
    paper = paper_table()
    paper = paper[paper["case"] == case].set_index("method")
    if len(paper) and alpha == PAPER_ALPHA:
        table["Paper: coverage %"], table["Paper: length"] = _measures(paper.reindex(rows.index))
    table["Standing"] = [standing_of(method).name for method in rows.index]
    return table.rename(title_of).reset_index()


def copula_table(summary: pd.DataFrame) -> pd.DataFrame:
    rows = summary[summary["method"] == "CD-Copula"]
    table = rows.pivot(index="case", columns="correlation", values="coverage")
    table = table.loc[rows["case"].unique()].map("{:.0%}".format, na_action="ignore").fillna("–")
    table.columns = [f"ρ = {rho:g}".replace("-", "−") for rho in table.columns]
    table.insert(0, "CD-Copula's coverage", [case_title(case) for case in table.index])
    return table


def case_title(case: str) -> str:
    return NAMES[case][0].upper() + NAMES[case][1:]

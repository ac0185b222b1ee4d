"""The export: everything needed to share and to repeat an analysis, but not the data file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cdite_core.analysis import Analysis, Query
from cdite_core.data.reading.writer import to_csv, to_xlsx
from cdite_core.parallel import run_tasks
from cdite_core.takeaway.container import zipped
from cdite_core.takeaway.document import Block, as_html
from cdite_core.takeaway.report import report_blocks, title_of
from cdite_core.takeaway.summary import summary_json

if TYPE_CHECKING:
    from cdite_core.result.result import Result


def bundle(analysis: Analysis, query: Query) -> bytes:
    """Make the export, which holds the results and not the data file.

    Parameters
    ----------
    analysis : Analysis
    query : Query

    Returns
    -------
    bytes
        A zip file of the intervals, the tables, a report, the settings and a script.

    Examples
    --------
    >>> import io, zipfile
    >>> export = zipfile.ZipFile(io.BytesIO(bundle(analysis, query)))  # as in `Analysis`
    >>> "report.html" in export.namelist()
    True
    """
    from cdite_core.result.result import Result  # which imports this, for its own export

    return export(Result(analysis, query))


def export(result: Result) -> bytes:
    """The names within it are fixed, since programs read them."""
    rows, tables = result.individuals.rows, result.tables.frames | {"about": _about(result)}

    def reports() -> dict[str, bytes]:
        blocks = report_blocks(result)
        return {"report.html": as_html(blocks).encode(), "report.docx": word_file(blocks)}

    written, workbook = run_tasks([reports, lambda: {"intervals.xlsx": to_xlsx(rows, tables)}], 2)
    averages = result.groups
    if shown := [*averages.prespecified, *filter(None, [averages.explored])]:
        tables["groups"] = pd.concat([groups.exported for groups in shown])
    if result.analysis.study.several and result.average:
        tables["arms"] = averages.by_arm
    if result.checked:
        tables["later"] = result.checked.table
    return zipped(
        {
            "intervals.csv": result.individuals.excel_csv(),
            **workbook,
            **written,
            "settings.json": result.analysis.settings(result.query).to_json().encode(),
            "reproduce.py": Path(__file__).with_name("reproduce.py").read_bytes(),
            **{f"{name}.csv": to_csv(table, for_excel=True) for name, table in tables.items()},
            "summary.json": summary_json(result),
        }
    )


def word_file(blocks: list[Block]) -> bytes:
    from cdite_core.takeaway.word import as_docx  # its libraries are slow to import

    return as_docx(blocks)


def _about(result: Result) -> pd.DataFrame:
    study = result.analysis.study
    facts = {
        "study": title_of(result),
        "data file": study.table.name,
        "outcome": study.roles.outcome,
        "unit": result.analysis.words.unit.strip(),
        "α of the individual intervals": result.query.alpha,
        "averages are about": str(result.whom),
        "verdict": result.verdict.sentence,
    }
    return pd.DataFrame(facts.items(), columns=["about", "value"], dtype=object)

"""The export: everything needed to share and to repeat an analysis, but not the data file."""

import json
from pathlib import Path

from cdite_core.analysis import Analysis, Query
from cdite_core.parallel import run_tasks
from cdite_core.result.result import Result
from cdite_core.tables.writer import to_csv, to_xlsx
from cdite_core.takeaway.container import zipped
from cdite_core.takeaway.report import report


def bundle(analysis: Analysis, query: Query) -> bytes:
    """A zip file of the intervals, a report, the settings and a script."""
    return export(Result(analysis, query))


def export(result: Result) -> bytes:
    rows = result.individuals.rows
    tasks = [lambda: report(result).encode(), lambda: to_xlsx(rows)]
    page, workbook = run_tasks(tasks, len(tasks))
    groups = result.groups.chosen
    by_group = {"groups.csv": to_csv(groups.exported, for_excel=True)} if groups else {}
    if result.analysis.study.several and result.average:
        by_group["arms.csv"] = to_csv(result.groups.by_arm, for_excel=True)
    return zipped(
        {
            "intervals.csv": result.individuals.excel_csv(),
            "intervals.xlsx": workbook,
            "report.html": page,
            "settings.json": result.analysis.settings(result.query).to_json().encode(),
            "reproduce.py": Path(__file__).with_name("reproduce.py").read_bytes(),
            **by_group,
            "summary.json": summary_json(result),
        }
    )


def summary_json(result: Result) -> bytes:
    return (json.dumps(result.summary(), indent=2, ensure_ascii=False) + "\n").encode()

"""The export: everything needed to share and to repeat an analysis, but not the data file."""

from pathlib import Path

from cdite_core.analysis import Analysis, Query
from cdite_core.parallel import run_tasks
from cdite_core.sentences.arms import arm_effects
from cdite_core.sentences.groups import groups_asked
from cdite_core.tables.writer import to_csv, to_xlsx
from cdite_core.takeaway.container import zipped
from cdite_core.takeaway.report import report
from cdite_core.takeaway.results import Results


def bundle(analysis: Analysis, query: Query) -> bytes:
    """A zip file of the intervals, a report, the settings and a script."""
    return export(Results(analysis, query))


def export(results: Results) -> bytes:
    analysis, query, rows = results.analysis, results.query, results.rows
    tasks = [lambda: report(analysis, query, rows).encode(), lambda: to_xlsx(rows)]
    page, workbook = run_tasks(tasks, len(tasks))
    groups = groups_asked(analysis, query)
    by_group = {"groups.csv": to_csv(groups.exported, for_excel=True)} if groups else {}
    if analysis.study.several:
        by_group["arms.csv"] = to_csv(arm_effects(analysis, query.among), for_excel=True)
    return zipped(
        {
            "intervals.csv": results.excel_csv,
            "intervals.xlsx": workbook,
            "report.html": page,
            "settings.json": results.settings_json,
            "reproduce.py": Path(__file__).with_name("reproduce.py").read_bytes(),
            **by_group,
        }
    )

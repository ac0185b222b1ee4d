"""The one download."""

import io
import zipfile
from pathlib import Path

from cdite_core.analysis import Analysis, Query
from cdite_core.data import to_csv, to_xlsx
from cdite_core.takeaway.report import report


def bundle(analysis: Analysis, query: Query) -> bytes:
    """A zip file. It holds results for every row, but not the data file."""
    rows = analysis.rows(query)
    files = {
        "intervals.csv": to_csv(rows),
        "intervals.xlsx": to_xlsx(rows),
        "report.html": report(analysis, query, rows).encode(),
        "settings.json": analysis.settings(query).to_json().encode(),
        "reproduce.py": Path(__file__).with_name("reproduce.py").read_bytes(),
    }
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()

"""Recompute intervals.csv from your data file and settings.json, and compare the two.

Run it with a Python that has cdite installed:  python reproduce.py DATA_FILE
"""

import sys
from pathlib import Path

from cdite_core.analysis import Analysis, Settings
from cdite_core.data import to_csv

if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit("Name the data file that was analysed: python reproduce.py DATA_FILE")
    here = Path(__file__).parent
    settings = Settings.from_json((here / "settings.json").read_bytes())
    analysis = Analysis.restore(Path(sys.argv[1]).read_bytes(), settings)
    for difference in settings.differences(analysis.study.table):
        print(difference)

    reproduced = to_csv(analysis.rows(settings.query))
    (here / "reproduced.csv").write_bytes(reproduced)
    if reproduced != (here / "intervals.csv").read_bytes():
        sys.exit("Wrote reproduced.csv, which differs from intervals.csv.")
    print("Wrote reproduced.csv, which is identical to intervals.csv.")

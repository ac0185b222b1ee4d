"""Recompute intervals.csv from your data file and settings.json, and compare the two.

Run it with a Python that has cdite installed:  python reproduce.py DATA_FILE
"""

import sys
from pathlib import Path

from cdite_core.analysis import Settings
from cdite_core.data import to_csv
from cdite_core.takeaway import SavedStudy

if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit("Name the data file that was analysed: python reproduce.py DATA_FILE")
    here = Path(__file__).parent
    settings = Settings.from_json((here / "settings.json").read_bytes())
    study = SavedStudy(
        Path(sys.argv[1]).read_bytes(), settings, (here / "intervals.csv").read_bytes()
    )
    analysis = study.refit()
    (here / "reproduced.csv").write_bytes(to_csv(analysis.rows(settings.query), for_excel=True))

    differences = study.differences(analysis)
    for line in (*settings.differences(analysis.study.table), *differences):
        print(ascii(line)[1:-1])  # for any console, whatever the file holds
    if differences:
        sys.exit("Wrote reproduced.csv, which differs from intervals.csv.")
    print("Wrote reproduced.csv, which agrees with intervals.csv.")

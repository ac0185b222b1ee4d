"""The report holds no id, and nothing that is one person's alone."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from cdite_core import analyze
from cdite_core.plots.pooled import pooled_intervals
from cdite_core.takeaway.document import Figure, as_html
from cdite_core.takeaway.report import report_blocks

COUNT = 240


def trial(seed=0):
    rng = np.random.default_rng(seed)
    x, t = rng.normal(size=COUNT), rng.integers(2, size=COUNT)
    ids = [f"NHS{7000 + at}" for at in range(COUNT)]
    return pd.DataFrame({"who": ids, "x": x, "t": t, "y": x + t + rng.normal(size=COUNT)})


def untidy():
    frame = trial().astype({"x": object})
    frame.loc[3, "x"], frame.loc[4, "who"] = "ask Jo Bloggs", "nhs7005"
    text = "Checked by Jo Bloggs\n" + frame.to_csv(index=False)
    return text.encode(), {"id": "who", "type": {"x": "number"}, "check": trial(1)}


def repeated():
    frame = trial()
    return frame.assign(who=frame.who[frame.index // 4].to_numpy()), {"by": "who"}


def times():
    frame = trial()
    return frame.assign(y=np.exp(frame.y / 3), ended=1 * (frame.index % 4 > 0)), {"status": "ended"}


def panel():
    frame = trial()
    who, year = np.divmod(frame.index, 6)
    start = np.select([who == 0, who < 16], [1, 3], 9)  # the first is a cohort alone
    frame = frame.assign(who=frame.who[who].to_numpy(), year=2010 + year, t=1 * (year >= start))
    return frame.assign(x=who % 3), {"id": "who", "period": "year"}


STUDIES = {
    "amounts": lambda: (trial(), {"id": "who"}),
    "a yes or no": lambda: (trial().assign(y=lambda frame: 1 * (frame.y > 0.5)), {"id": "who"}),
    "three arms": lambda: (trial().assign(t=lambda frame: frame.index % 3), {"control": 0}),
    "an untidy file": untidy,
    "an id that repeats": repeated,
    "times": times,
    "a panel": panel,
}


@pytest.mark.parametrize("name", STUDIES)
def test_no_report_has_an_id_a_row_or_a_persons_figure(name):
    data, options = STUDIES[name]()
    result = analyze(data, treatment="t", outcome="y", **options)
    blocks = report_blocks(result)
    page = as_html(blocks).partition("<body>")[2]
    assert not re.findall(r"(?i).{0,60}(?:nhs7|bloggs|\brow \d).{0,20}", page)
    configs = [json.loads(each) for each in re.findall(r'\{"displaylogo".*?\}', page)]
    figures = [block.figure for block in blocks if isinstance(block, Figure)]
    assert [each["showSendToCloud"] for each in configs] == [False] * len(figures)

    columns = [result.rows[name] for name in ("estimate", "lower", "upper")]
    own = pd.concat([*columns, *([] if isinstance(data, bytes) else [data.y])]).astype(float)
    own = own[~own.duplicated(keep=False) & (own % 1 > 0)]
    drawn = [np.ravel(t[axis]) for figure in figures for t in figure.data for axis in "xy"]
    drawn = np.concatenate([each for each in drawn if each.dtype.kind == "f"])
    assert not np.isin(own, drawn).any()


def test_groups_of_people_stand_in_for_each_one():
    estimate = np.arange(40.0)
    rows = pd.DataFrame({"estimate": estimate, "lower": estimate - 1, "upper": np.inf})
    dots = pooled_intervals(rows[::-1], "y").data[1]
    assert dots.y.tolist() == [4.5, 14.5, 24.5, 34.5]
    assert dots.customdata[0].tolist() == [3.5, np.inf]

"""Seeded studies of every kind: the sentences, rows, summary, report and pages tell one story."""

import html
import io
import json
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from cdite_core import analyze
from cdite_core.sentences.column_labels import COLUMNS, declared_as
from cdite_core.takeaway import open_study
from cdite_core.takeaway.document import table_html
from tests.app.elements import rerun, texts

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ROWS = 750
STUDIES = {
    "pockets and a plan": ("number", {"pockets", "plan", "weights"}, "everyone"),
    "pockets, for the treated": ("number", {"pockets", "drop-outs", "open"}, "treated"),
    "a yes or no, with a plan": ("yes or no", {"clusters", "plan", "open"}, "everyone"),
    "a time, for the controls": ("time", {"weights"}, "control"),
    "three arms and a plan": ("number", {"three arms", "plan", "drop-outs", "open"}, "everyone"),
    "two treated arms": ("yes or no", {"three arms", "clusters", "contrast"}, "control"),
    "a small study": (
        "yes or no",
        {"small", "three arms", "weights"},
        "treated",
    ),
}


def drawn(outcome, traits, among, seed):
    rng, count = np.random.default_rng(seed), 150 if "small" in traits else ROWS
    frame = pd.DataFrame(rng.normal(size=(count, 2)).round(2), columns=["need", "age"])
    options = {"among": among, "classifier": "logistic", "settled": ["need", "age"]}
    if "small" in traits:
        del options["classifier"]
    treated = rng.random(count) < expit(0.5 * frame.need + 0.7 * ("three arms" in traits))
    if "pockets" in traits:
        frame["tier"] = np.where(rng.random(count) < 0.3, "guest", "member")
        treated &= frame.tier == "member"
        options["settled"].append("tier")
    arm = treated * (1 + ("three arms" in traits) * rng.integers(2, size=count))
    level = frame.need + arm * (0.5 + frame.age) + rng.normal(size=count)
    frame["t"] = np.take(["none", "letter", "call"], arm)
    frame["y"] = {"number": level, "yes or no": 1 * (level > 0.5), "time": np.exp(level / 2)}[
        outcome
    ]
    if outcome == "time":
        end = rng.uniform(1, 6, count)
        frame = frame.assign(y=np.minimum(frame.y, end), died=1 * (frame.y <= end))
        options |= {"status": "died", "horizon": 2}
    for trait, column, values, more in (
        ("drop-outs", "y", frame.y.mask(rng.random(count) < 0.08), {"keep_drop_outs": True}),
        ("clusters", "ward", np.arange(count) // 3, {"cluster": "ward"}),
        ("weights", "w", rng.uniform(0.5, 2, count), {"weight": "w"}),
        (
            "plan",
            "t",
            frame.t,
            {"cost": 0.1 if outcome == "yes or no" else 0.5, "higher_is_better": True},
        ),
        ("contrast", "t", frame.t, {"contrast": ["call", "letter"]}),
        ("open", "t", frame.t, {"settled": []}),
    ):
        if trait in traits:
            frame[column], options = values, options | more
    return frame, options


@pytest.mark.parametrize("name", STUDIES)
def test_every_part_has_the_same_figures_and_standing(name, visit, tmp_path):
    frame, options = drawn(*STUDIES[name], seed=list(STUDIES).index(name))
    files = {kind: tmp_path / kind for kind in ("export", "save", "summary")}
    result = analyze(
        frame.to_csv(index=False).encode(), treatment="t", outcome="y", **options, **files
    )
    rows, summary, words = (
        result.rows,
        json.loads(files["summary"].read_text()),
        result.analysis.words,
    )
    average, whom, standing = result.average, result.whom, result.verdict.name or "guaranteed"
    assert standing == ("provisional" if "open" in STUDIES[name][1] else "guaranteed")
    assert {declared_as(column)[0] for column in rows} <= COLUMNS.keys()

    # The summary, and the rows of the people whom it counts
    assert summary["average"] == pytest.approx(
        {end: getattr(average, end) for end in summary["average"]}
    )
    assert summary["standing"] == standing and summary["answer"] == result.answer
    theirs = rows if whom.arm is None else rows[frame.t == whom.arm]
    counted = theirs[~theirs.note.str.contains("set aside")]
    assert (len(counted), len(theirs) - len(counted)) == (whom.people, whom.set_aside)
    assert bool(whom.set_aside) == (name == "pockets and a plan")
    assert set(theirs.standing) - {"extrapolated"} == {standing}
    if whom.arm or not result.analysis.study.several:  # or else the lines are of two contrasts
        mean = np.average(
            counted.expected_effect, weights=frame.get("w", frame.age * 0 + 1)[counted.index]
        )
        assert mean == pytest.approx(average.estimate, abs=0.02 * (average.upper - average.lower))
    if result.plan:
        assert rows.treat.isna().equals(rows.expected_effect.isna())
        share = np.average(
            counted.treat == "yes", weights=frame.get("w", frame.age * 0 + 1)[counted.index]
        )
        assert share == pytest.approx(result.plan.share, abs=0.005)
        given = rows.get("give", rows.treat.map({"yes": "letter", "no": "none"}))[counted.index]
        own = counted.get("treated_arm", "letter")
        assert (counted.expected_effect[given == own] > options["cost"]).all()
        assert (counted.expected_effect[given == "none"] < options["cost"]).all()

    # The sentences, wherever they are
    size, ends = words.amounts(average, -1 if average.upper < 0 else 1)
    answer = " ".join(result.answer)
    assert size in answer and ends in answer and whom.phrase in answer
    archive = zipfile.ZipFile(files["export"])
    page = archive.read("report.html").decode().partition("<body>")[2]
    report = html.unescape(re.sub("</?b>", "", page))
    word = " ".join(each.text for each in docx.Document(archive.open("report.docx")).paragraphs)
    stored = open_study(files["save"])
    for told in (report, word, " ".join(stored.summary), " ".join(repr(result).splitlines())):
        assert answer in told and result.verdict.sentence in told
    assert f"Individual intervals: {standing}." in report
    assert archive.read("intervals.csv") == stored.intervals
    written = pd.read_csv(io.BytesIO(stored.intervals))
    np.testing.assert_allclose(written.expected_effect, rows.expected_effect, atol=1e-9)

    # The tables
    table, (control, treated) = result.table, (words.study.arms[arm] for arm in words.pair)
    own = table[
        (table.measure == "difference") & (table.arm == treated) & (table.control == control)
    ].iloc[0]
    assert (own.estimate, own.lower, own.upper) == (average.estimate, average.lower, average.upper)
    assert (own.p < 0.05) == (average.lower * average.upper > 0) == (result.tipping_gamma > 1)
    means = table[(table.measure == table.measure[0]) & table.arm.isin([control, treated])]
    assert np.isclose(own.estimate, np.subtract.outer(*[means.estimate.values] * 2), 0, 1e-4).any()
    plain, wide = result.bounds(1), result.bounds(1.5)
    assert (plain.lower, plain.upper) == pytest.approx((average.lower, average.upper))
    assert wide.lower < plain.lower < plain.upper < wide.upper
    np.testing.assert_allclose(pd.read_csv(archive.open("effects.csv")).lower, table.lower)
    assert result.flow.set_index("step").people["analysed"] == len(frame)
    printed = result.tables.printed_results()
    assert all(cell in report for row in printed.rows for cell in row.cells)

    # The pages
    app = visit("individuals", result.analysis, result.query)
    assert answer in texts(app.markdown).replace("**", "") and whom.phrase in texts(app.markdown)
    assert (f": {standing}" in texts(app.markdown)) != (": estimated" in texts(app.markdown))
    table = app.dataframe[-1].value
    np.testing.assert_allclose(table.expected_effect, rows.expected_effect[table.index], atol=1e-6)
    assert f" {len(table):,} intervals at" in " ".join(stored.summary)
    assert result.sensitivity in texts(app.markdown) and result.sensitivity in word
    rerun(app.switch_page("pages/tables.py"))
    assert any(table_html(printed) == each.proto.body for each in app.get("html"))
    rerun(app.switch_page("pages/groups.py"))
    assert f"{size} on average" in texts(app.markdown) or f"on average: {size}" in texts(
        app.markdown
    )
    assert ends in texts(app.markdown) and whom.phrase in texts(app.markdown)
    rerun(app.switch_page("pages/diagnostics.py"))
    assert texts(app.metric) == words.amounts(average)[0] and f"For {whom}." in texts(app.markdown)
    assert result.verdict.sentence in texts([*app.markdown, *app.success])
    if result.plan:
        rerun(app.switch_page("pages/whom_to_treat.py"))
        assert (
            texts(app.subheader) == summary["plan"]["sentences"][0]
            and texts(app.subheader) in report
        )
        label = app.get("download_button")[0].proto.label
        assert f"treat {(rows.treat == 'yes').sum():,} of {rows.treat.count():,} rows" in label

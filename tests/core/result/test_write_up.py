"""The tables, and the options that add to them, in small studies whose figures can be counted."""

import io
import re
import zipfile

import docx
import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError, Result, analyze
from cdite_core.analysis import Query, Settings
from cdite_core.data import Roles
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.takeaway.archive import export
from cdite_core.takeaway.report import report
from cdite_core.takeaway.transcript import transcript
from tests.core.data.frames import study_of

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
ODD = "<b>$x$</b> & 睡眠"


@pytest.fixture(scope="module")
def people():
    rng, count = np.random.default_rng(0), 240
    frame = pd.DataFrame(
        {
            "age": rng.normal(50, 10, count).round(),
            "sex": rng.choice(["f", "m"], count),
            "site": rng.choice(["north", "south", "east"], count),
            "t": np.arange(count) % 2,
        }
    )
    took = frame.t * (rng.random(count) < 0.7)
    noise = rng.normal(size=count)
    return frame.assign(
        took=took.where(frame.t == 1),
        y=(20 + frame.age / 10 + took * (1 + 2 * (frame.sex == "f")) + noise).mask(frame.index < 3),
        rash=np.where(frame.t * (rng.random(count) < 0.15), "itch", "clear"),
        **{ODD: noise + rng.normal(size=count)},
    )


@pytest.fixture(scope="module")
def result(people):
    options = {"received": "took", "also": ["rash", ODD], "by": ["sex", "site"], "unit": "kg"}
    options |= {"assignment": "lot", "keep_drop_outs": False}
    return analyze(people, treatment="t", outcome="y", **options)


def line(result, measure, outcome="y"):
    return result.table.query("measure == @measure and outcome == @outcome").iloc[0]


def test_the_plain_figures_are_the_files(result, people):
    arms, plain = result.table.query("measure == 'mean' and outcome == 'y'"), people.groupby("t").y
    assert arms.people.tolist() == plain.count().tolist() and set(arms.unit) == {"kg"}
    assert arms.unadjusted.tolist() == pytest.approx(plain.mean().tolist())
    lift = line(result, "ratio of means")
    assert lift.estimate == pytest.approx(arms.estimate.iloc[1] / arms.estimate.iloc[0])
    assert result.flow.values.tolist() == [
        ["in the file", "", 240, 120, 120],
        ["left out", "no outcome", 3, 2, 1],
        ["analysed", "", 237, 118, 119],
    ]


def test_the_baseline_is_the_textbooks(result, people):
    table, kept = result.baseline.set_index(["covariate", "level"]), people.dropna(subset="y")
    assert [level for _, level in table.index] == ["", "m", "east", "north", "south"]
    for key, values in {("age", ""): kept.age, ("sex", "m"): 1.0 * (kept.sex == "m")}.items():
        arms, own = values.groupby(kept.t), table.loc[key]
        assert own[["mean_0", "mean_1"]].tolist() == pytest.approx(arms.mean().tolist())
        gap = arms.mean().diff()[1] / np.sqrt(arms.var(ddof=0).mean())
        assert own.gap_before == pytest.approx(gap, abs=1e-4)
    assert table.sd_1["age", ""] == pytest.approx(kept.age[kept.t == 1].std())


def test_a_further_outcome_is_no_covariate_and_has_the_figure_of_its_own_run(result, people):
    assert list(result.analysis.study.covariates) == ["age", "sex", "site"]
    alone = analyze(people, treatment="t", outcome=ODD, assignment="lot", covariates="age,sex,site")
    own = line(result, "difference", ODD)
    assert (own.estimate, own.lower) == pytest.approx((alone.average.estimate, alone.average.lower))
    assert "There are 3 outcomes" in " ".join(transcript(result))


def test_a_ratio_with_no_events_in_an_arm_says_so(result):
    ratio, risk = line(result, "risk ratio", "rash"), line(result, "risk", "rash")
    assert np.isnan(ratio.estimate) and ratio.note == "no events with t = 0"
    assert (risk.events, risk.event, risk.lower) == (0, "itch", 0) and 0.01 < risk.upper < 0.06
    needed, gap = line(result, "number needed to treat", "rash"), line(result, "difference", "rash")
    assert (needed.estimate, needed.lower) == pytest.approx((1 / gap.estimate, 1 / gap.upper))


def test_blank_controls_could_not_take_it_up(result, people):
    found, moved = line(result, "difference among compliers"), line(result, "difference in take-up")
    assert moved.estimate == pytest.approx(people.took.mean(), abs=0.03) and not moved.note
    assert found.estimate == pytest.approx(result.average.estimate / moved.estimate)
    assert found.lower < 2 < found.upper and "the compliers" in result.answer[-1]
    assert "weak_offer" not in {each.code for each in result.verdict.concerns}


def test_a_weak_offer_is_warned_of(people):
    frame = people[["age", "t", "y"]].assign(took=1 * (people.index % 7 == 0))
    weak = analyze(frame, treatment="t", outcome="y", assignment="lot", received="took")
    assert [each.code for each in weak.verdict.of_kind("scope")] == ["weak_offer"]
    assert not weak.verdict.of_kind("doubt")
    assert np.isnan(line(weak, "difference among compliers").estimate) and report(weak)


def test_chosen_groups_have_their_own_tests_and_explored_ones_say_that_they_do_not(result):
    gap, groups = line(result, "gap between groups"), result.groups.by("sex").table
    assert (gap.column, gap.group) == ("sex", "m less f") and gap.p < 0.01
    assert gap.estimate == pytest.approx(groups.estimate.diff()[1])
    assert line(result, "test of interaction").p > 0.05
    assert sum("Tested by itself" in each for each in result.answer) == 1
    assert "Tested by itself" in result.groups.by("site").sentence
    assert "allowing for the other covariates" in result.ask(by=None).groups.by("site").sentence


def test_a_stored_by_keeps_its_meaning(result):
    assert (result.query.by, result.query.prespecified) == ("sex", ("sex", "site"))
    stored = Settings.from_json(result.analysis.settings(Query(by="site")).to_json()).query
    assert (stored.by, stored.prespecified) == ("site", ())
    assert result.ask(by="").query == Query()


def test_gamma_reaches_the_average_and_the_groups_but_is_not_volunteered_in_a_trial(result):
    allowing = result.ask(gamma=2)
    bounded = allowing.table.query("measure == 'bounds on the difference' and outcome == 'y'")
    assert (bounded.lower.iloc[0], len(bounded)) == (result.bounds(2).lower, 6)
    groups = allowing.groups.by("sex").table
    assert ((groups.gamma_lower < groups.lower) & (groups.upper < groups.gamma_upper)).all()
    assert result.sensitivity == "" and "Γ = 2" in allowing.answer[-1]
    with pytest.raises(InputError, match="gamma"):
        result.bounds(0.5)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"also": "site"}, 'further outcome "site" has 3 distinct values'),
        ({"also": "t"}, "both the treatment and a further outcome"),
        ({"also": "rash", "by": "rash"}, "holds what the treatment led to"),
    ],
)
def test_what_cannot_be_a_further_outcome_is_refused(people, options, error):
    with pytest.raises(InputError, match=error):
        analyze(people, treatment="t", outcome="y", **options)


def test_a_covariate_that_restates_a_further_outcome_came_later_too(people):
    frame = people[["age", "t", "y", ODD]].assign(poorly=1 * (people[ODD] < 0))
    (concern,) = study_of(frame, Roles("t", "y", also=(ODD,))).concerns
    assert (concern.code, concern.remedy.exclude) == ("further_outcome_leak", ("poorly",))
    assert concern.suggested


def test_one_that_cannot_be_fitted_says_why_and_spares_the_rest(people):
    frame = people[["age", "t", "y"]].assign(late=people.age.where(people.index < 4))
    found = analyze(frame, treatment="t", outcome="y", also="late")
    assert line(found, "difference", "late").note == "it cannot be fitted"
    assert "As for &quot;late" in report(found) and line(found, "difference").estimate > 0


def test_a_sentence_does_not_round_away_its_figure(result):
    assert result.analysis.words.with_interval(Estimate(35.8, -19, 91)) == "36 kg (−19 to 91)"


def test_the_export_has_the_tables_as_csv_as_sheets_and_in_word(result):
    files = zipfile.ZipFile(io.BytesIO(export(result)))
    sheets = pd.read_excel(files.open("intervals.xlsx"), None, engine="openpyxl")
    assert list(sheets) == ["results", "effects", "baseline", "flow", "about"]
    for name in ("effects", "baseline", "flow"):
        written = pd.read_csv(files.open(f"{name}.csv")).select_dtypes("number")
        np.testing.assert_allclose(sheets[name][written.columns], written)
    assert {"y", "kg", 0.1} <= set(sheets["about"]["value"])
    assert list(pd.read_csv(files.open("groups.csv")).column.unique()) == ["sex", "site"]
    word, printed = docx.Document(files.open("report.docx")), result.tables.printed_results()
    rows = [tuple(cell.text for cell in row.cells) for row in word.tables[0].rows][1:]
    assert [own[: len(row.cells)] for own, row in zip(rows, printed.rows, strict=True)] == [
        row.cells for row in printed.rows
    ]
    assert word.paragraphs[0].text == "The effect of t = 1 against t = 0 on y"
    assert len(word.inline_shapes) == 2 and f"Mean of {ODD}" in [row[0] for row in rows]
    assert result.files.name("a.zip").endswith("_y-kg_alpha0.1_a.zip")


def test_the_report_says_what_was_done_and_tells_its_reader_to_do_nothing(result, analysis_of):
    page = report(result).partition("<body>")[2]
    for fact in ("A randomised trial of 237", "full conformal", "Fieller", "complete-case"):
        assert fact in page
    assert "<b>$x$" not in page and "unmeasured confounding" not in page
    records = Result(analysis_of("ihdp"), Query(alpha=0.01))
    text = re.sub(r"<script.*?</script>|<[^>]*>", " ", report(records), flags=re.S)
    assert records.verdict.concerns and "An observational study" in text
    assert not re.findall(r"\b(?:Raise|Leave|Choose|Keep|Limit|Was|[Yy]our?)\b|--\w", text)

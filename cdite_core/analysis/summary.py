"""Intervals in plain words, the same in the app, the report and on the command line."""

import numpy as np
import pandas as pd

from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import Query
from cdite_core.analysis.signs import meaning, signs
from cdite_core.data.encoding import FAR_NOTE, UNSEEN_NOTE
from cdite_core.data.wording import counted, percent, quoted, rounded
from cdite_core.effects.intervals import EMPTY_NOTE, OVERLAP_NOTE, UNBOUNDED_NOTE
from cdite_core.effects.person import Person

_FLAG_ADVICE = {
    UNBOUNDED_NOTE: "Unbounded intervals: {}. Too few comparable rows support this α for them. "
    "Raise α, add rows, or mend any poor overlap. A high Γ has this result too.",
    OVERLAP_NOTE: "Poor overlap: {}. Almost nobody like them is in one of the arms, so their "
    "intervals extrapolate, and may miss more often than α.",
    EMPTY_NOTE: "Empty sets: {}. No outcome passed the threshold, so their likeliest one stands "
    "in, and their interval may be too narrow. The CD-local score, or a smaller α, makes "
    "this rarer.",
    f"{FAR_NOTE}|{UNSEEN_NOTE}": "Unlike anyone in the study: {}. The note on each "
    "row names the covariate.",
}


def span(lower: float, upper: float) -> str:
    """
    >>> span(-1.234, 5), span(2, np.inf), span(-np.inf, np.inf)
    ('−1.23 to 5', 'at least 2', 'unbounded')
    """
    if np.isinf(lower):
        return "unbounded" if np.isinf(upper) else f"at most {rounded(upper)}"
    if np.isinf(upper):
        return f"at least {rounded(lower)}"
    if lower == upper:
        return f"just {rounded(lower)}"
    # Enough digits to tell the ends apart, when both lie far from zero.
    ratio = max(abs(lower), abs(upper)) / (upper - lower)
    digits = int(np.clip(2.5 + np.log10(ratio), 3, 8))
    return f"{rounded(lower, digits)} to {rounded(upper, digits)}"


def overview(rows: pd.DataFrame, analysis: Analysis, query: Query) -> list[str]:
    """What the intervals of `Analysis.rows` or `Analysis.new_rows` say."""
    found = rows[rows["lower"].notna()]
    counts, outcome = signs(found).value_counts(), quoted(analysis.study.roles.outcome)
    above, below = (meaning(sign, query.lower_is_better) for sign in ("above zero", "below zero"))
    sentences = [
        f"Of {len(found):,} people, {counts['above zero']:,} have their "
        f"{percent(1 - query.alpha)} interval above zero, a sign that the treatment raises "
        f"{outcome} ({above}), and {counts['below zero']:,} have it below zero ({below}). For the "
        f"other {counts['undecided']:,}, it includes zero, so they are undecided."
    ]
    if 0 < len(found) - counts["undecided"] < 2 * (by_chance := query.alpha * len(found)):
        sentences.append(
            f"Read those counts with care: even with no effect on anyone, about {by_chance:,.0f} "
            "intervals could exclude zero."
        )
    length = (found["upper"] - found["lower"]).quantile(0.5, "higher")
    if length == 0:
        sentences.append(
            "Most intervals are a single value, because one outcome is likely enough to fill the "
            "set alone. The misses fall on people whose unseen outcome is a rarer one."
        )
    elif query.side == "both" and np.isfinite(length):
        sentences.append(f"A typical interval is {rounded(length)} wide, in the outcome's units.")
    if is_binary(analysis):
        sentences.append(
            "With a two-valued outcome one person's effect is all or nothing, so its interval "
            "says little. The risk difference (expected effect) says more: it averages "
            f"{expected(found['expected_effect'].mean(), analysis)}, and carries no guarantee."
        )
    if "true_effect" in found.select_dtypes(float) and found["true_effect"].notna().any():
        sentences.append(
            f"The file holds true effects, and the intervals cover {true_coverage(found):.1%} of "
            f"them, for a target of {percent(1 - query.alpha)}."
        )
    return sentences


def person_story(person: Person, row: pd.Series, analysis: Analysis, query: Query) -> str:
    """How a fitted person's set and outcome make their interval."""
    assert person.treatment is not None and person.outcome is not None
    arm, other, unseen = (
        ("was treated", "Without the treatment", person.control)
        if person.treatment
        else ("was not treated", "With the treatment", person.treated)
    )
    would_be = "anything" if unseen.unbounded else span(*unseen.hull)
    if len(unseen.pieces) > 1:
        would_be += ", from the first piece of the set to the last"
    sign = signs(pd.DataFrame([row[["lower", "upper"]]])).iloc[0]
    kind = meaning(sign, query.lower_is_better)
    return (
        f"This person {arm}, and their {quoted(analysis.study.roles.outcome)} was "
        f"{rounded(person.outcome, 4)}. {other}, it could have been {would_be}. So their effect "
        f"is {span(row['lower'], row['upper'])}, which "
        + ("includes zero: undecided." if kind == sign else f"is {sign}: {kind}.")
    )


def true_coverage(found: pd.DataFrame) -> float:
    known = found[found["true_effect"].notna()]
    return float(known["true_effect"].between(known["lower"], known["upper"]).mean())


def is_binary(analysis: Analysis) -> bool:
    return analysis.model.outcome_type_ == "discrete" and analysis.study.outcome.nunique() == 2


def expected(effect: float, analysis: Analysis) -> str:
    """An expected effect. For a yes or no, a risk difference in percentage points."""
    if not is_binary(analysis) or np.ptp(analysis.study.outcome) != 1:
        return rounded(effect)
    return f"{100 * effect:+z.1f} points".replace("-", "−")


def cautions(rows: pd.DataFrame, analysis: Analysis) -> list[str]:
    """A sentence for each kind of flag on the rows, with what to do."""
    notes = rows["note"].value_counts()
    counts = {flag: int(notes[notes.index.str.contains(flag)].sum()) for flag in _FLAG_ADVICE}
    found = [_FLAG_ADVICE[flag].format(counted(n, "row")) for flag, n in counts.items() if n]
    if analysis.overlap_advice:
        found.insert(0, f"Treated and control people overlap poorly. {analysis.overlap_advice}")
    return found


def outcome_notes(analysis: Analysis) -> list[str]:
    """How the outcome was modelled, where it is not a plain density."""
    outcome, kind = analysis.study.outcome, analysis.model.outcome_type_
    if kind == "discrete":
        event = analysis.study.roles.event
        coding = "" if event is None else f" {quoted(event)} counts as 1."
        return [f"The outcome has {outcome.nunique()} values, each with a probability.{coding}"]
    if kind != "heaped":
        return []
    heap = outcome.mode().iloc[0]
    notes = [
        f"The outcome is exactly {rounded(heap)} for {(outcome == heap).mean():.0%} of people, so "
        "that value has a probability of its own beside the density."
    ]
    if heap == outcome.min() and analysis.fit_settings.outcome_min is None:
        notes.append("If it can never be lower, set that as its minimum for shorter intervals.")
    return notes

"""Intervals in plain words, the same in the app, the report and on the command line."""

import numpy as np
import pandas as pd

from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import Query
from cdite_core.analysis.signs import ABOVE, BELOW, INCLUDES, kinds
from cdite_core.analysis.words import Words
from cdite_core.effects.intervals import EMPTY_NOTE, OVERLAP_NOTE, UNBOUNDED_NOTE
from cdite_core.effects.person import Person
from cdite_core.effects.standing import EXTRAPOLATED
from cdite_core.inputs.encoding import FAR_NOTE, UNSEEN_NOTE
from cdite_core.wording import counted, percent, quoted, rounded

_FLAG_ADVICE = {
    UNBOUNDED_NOTE: "Unbounded intervals: {}. Too few comparable rows support this α for them. "
    "Raise α, add rows, or mend any poor overlap. A high Γ has this result too.",
    OVERLAP_NOTE: "Extrapolated: {}. Almost nobody like them is in one of the arms, so their "
    "intervals may miss far more often than α.",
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
    """What the intervals of `Analysis.rows` or `Analysis.new_rows` say. The counts come first."""
    found = rows[rows["lower"].notna()]
    counts = kinds(found).value_counts()
    apart = counts[EXTRAPOLATED.name]
    sentences = [
        f"Of {len(found):,} intervals at {percent(1 - query.alpha)}, {counts[ABOVE]:,} are above "
        f"zero, {counts[BELOW]:,} below zero, and {counts[INCLUDES]:,} include zero"
        + f"; the other {apart:,} are extrapolated" * bool(apart)
        + f". Chance alone would allow {query.alpha * (len(found) - apart):,.0f} to exclude zero."
    ]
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
            "says little. The risk difference (expected effect) says more."
        )
    if "true_effect" in found.select_dtypes(float) and found["true_effect"].notna().any():
        sentences.append(
            f"The file holds true effects, and the intervals cover {true_coverage(found):.1%} of "
            f"them, for a target of {percent(1 - query.alpha)}."
        )
    return sentences


def person_story(person: Person, row: pd.Series, analysis: Analysis) -> str:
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
    seen = f"This person {arm}, and their {quoted(analysis.study.roles.outcome)} was "
    seen += rounded(person.outcome, 4)
    if analysis.study.roles.event is not None:
        seen += f" ({Words(analysis.study).label(person.outcome)})"
    seen += f". {other}, it"
    effect = span(row["lower"], row["upper"])
    if row["lower"] == row["upper"]:
        likeliest = rounded(unseen.hull[0], 4)
        return f"{seen} would most likely have been {likeliest}. If so, their effect is {effect}."
    return f"{seen} could have been {would_be}. So their effect is {effect}."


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


def cautions(rows: pd.DataFrame) -> list[str]:
    """A sentence for each kind of flag on the rows, with what to do."""
    notes = rows["note"].value_counts()
    counts = {flag: int(notes[notes.index.str.contains(flag)].sum()) for flag in _FLAG_ADVICE}
    return [_FLAG_ADVICE[flag].format(counted(n, "row")) for flag, n in counts.items() if n]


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

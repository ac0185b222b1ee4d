"""What is said of everyone's intervals together."""

from typing import Any

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows.columns import ABOVE, BELOW, INCLUDES, kinds, risk_names
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.person.explanation import Person, card_decimals
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED
from cdite_core.data.words import Words, in_hundred
from cdite_core.wording import counted, decimals_for, fixed, percent, quoted, rounded

_WIDER = {Flag.DROP_OUT: "drop-out", Flag.CENSORED: "censored row"}
_FLAG_ADVICE = {
    (Flag.UNBOUNDED,): "Unbounded intervals: {}. Too few comparable rows support this α for them. "
    "A high Γ has this result too.",
    (
        Flag.POOR_OVERLAP,
    ): "Extrapolated: {}. Almost nobody like them is in one of the arms, so their "
    "intervals may miss far more often than α.",
    (
        Flag.SELDOM_FOLLOWED,
    ): "Seldom followed: {}. Almost nobody like them was followed to the end, so their "
    "intervals may miss far more often than α.",
    (
        Flag.EMPTY_MODE,
    ): "Empty sets: {}. None of their outcomes reaches the paper's one threshold, so "
    "their interval is a single value that seldom holds. CD with a floor avoids that.",
    (Flag.FAR_OUTSIDE, Flag.NEW_CATEGORY): "Unlike anyone in the study: {}. The note on each "
    "row names the covariate.",
}


def span(lower: float, upper: float, unit: str = "", decimals: int | None = None) -> str:
    """
    >>> span(-6.634, 12.9), span(2, np.inf), span(-np.inf, np.inf), span(0, 1)
    ('−6.6 to 12.9', 'at least 2', 'unbounded', '0 to 1')
    """
    if decimals is None and 0 < upper - lower < np.inf:
        decimals = decimals_for(upper - lower) if lower % 1 or upper % 1 else 0
    first, last = (rounded(v) if decimals is None else fixed(v, decimals) for v in (lower, upper))
    if np.isinf(lower):
        return "unbounded" if np.isinf(upper) else f"at most {last}{unit}"
    if np.isinf(upper):
        return f"at least {first}{unit}"
    return f"{first}{unit}" if lower == upper else f"{first} to {last}{unit}"


def well_short(coverage: Any, alpha: float) -> Any:
    """Whether an own coverage misses twice as often as stated, by 3 to 10 points."""
    return coverage < 1 - alpha - np.clip(alpha, 0.03, 0.1)


def overview(
    rows: pd.DataFrame, analysis: Analysis, query: Query, coverage: pd.Series | None = None
) -> list[str]:
    """What the lines of `Analysis.rows` or `Analysis.new_rows` say. The first sentence leads.

    `coverage` is each line's own, where the guarantee is not about just these people.
    """
    found = rows[rows["lower"].notna()]
    level = percent(1 - query.alpha) + (
        f" for {analysis.words.contrast}" if analysis.study.several else ""
    )
    lost = {noun: has_flag(found, flag).sum() for flag, noun in _WIDER.items()}
    wider = " and ".join(counted(count, noun) for noun, count in lost.items() if count)
    if has_risks(found):
        answered = found.dropna(subset="expected_effect")  # those set aside have none
        sentences = [
            _spread_of_risks(answered if len(answered) else found, analysis.words),
            f"There are also {len(found):,} intervals at {level}.",
        ]
    else:
        sentences = [_sides_of_zero(found, level, query.alpha, coverage)]
    if wider:
        sentences[-1] += f" They are wider for the {wider}."
    if single := has_flag(found, Flag.SINGLE_VALUE).sum():
        sentences.append(
            f"For {counted(single, 'row')} the interval is a single value. That is only what is "
            "likeliest, and the misses fall on people whose unseen outcome is a rarer one."
        )
    length = analysis.fitted.typical((found["upper"] - found["lower"]).to_numpy())
    if query.side == "both" and 0 < length < np.inf and not is_binary(analysis):
        unit = analysis.words.unit
        wide = f"{unit} wide" if unit else " wide, in the outcome's units"
        sentences.append(f"A typical interval is {rounded(length)}{wide}.")
    if "own_coverage" in found and (short := well_short(found["own_coverage"], query.alpha)).any():
        sentences.append(
            f"For {counted(short.sum(), 'row')} the interval holds well under "
            f"{percent(1 - query.alpha)} of the time, by their own coverage."
        )
    if "true_effect" in found.select_dtypes(float) and found["true_effect"].notna().any():
        sentences.append(
            f"The file holds true effects, and the intervals cover {true_coverage(found):.1%} of "
            f"them, for a target of {percent(1 - query.alpha)}."
        )
    return sentences


def _sides_of_zero(
    found: pd.DataFrame, level: str, alpha: float, coverage: pd.Series | None
) -> str:
    """Without an effect, an interval excludes zero just when it misses."""
    counts = kinds(found).value_counts()
    apart = counts[EXTRAPOLATED.name]
    allowed = f"{alpha * (len(found) - apart):,.0f}"
    if coverage is not None:
        allowed = f"about {(1 - coverage[found.index]).sum():,.0f}"
    return (
        f"Of {len(found):,} intervals at {level}, {counts[ABOVE]:,} are above zero, "
        f"{counts[BELOW]:,} below zero, and {counts[INCLUDES]:,} include zero"
        + (f"; the other {apart:,} are extrapolated" if apart else "")
        + f". Chance alone would allow {allowed} to exclude zero."
    )


def has_risks(rows: pd.DataFrame | pd.Series) -> bool:
    return bool(risk_names(rows))


def _spread_of_risks(found: pd.DataFrame, words: Words) -> str:
    without, with_ = (
        " to ".join(dict.fromkeys(map(in_hundred, found[name].quantile([0.05, 0.95]))))
        for name in risk_names(found)
    )
    return (
        f"For nine people in ten, the chance of {words.event} is {without} in 100 "
        f"{words.without}, and {with_} {words.with_it}."
    )


def true_coverage(found: pd.DataFrame) -> float:
    known = found[found["true_effect"].notna()]
    return float(known["true_effect"].between(known["lower"], known["upper"]).mean())


def is_binary(analysis: Analysis) -> bool:
    two = analysis.study.outcome.nunique() == 2 and analysis.study.roles.status is None
    is_level = not analysis.study.design.outcome_is_change
    return two and is_level and analysis.model.outcome_type_ == "discrete"


def expected(effect: float, analysis: Analysis, person: Person) -> str:
    """An expected effect, on a card. For a yes or no, a risk difference in percentage points."""
    if np.isnan(effect):
        return "the data cannot say"
    if not is_binary(analysis) or not analysis.words.points:
        smooth = len(person.control.y)  # a mean of a few values needs more digits than they do
        size = fixed(effect, card_decimals(person)) if smooth else rounded(effect, 2)
        return size + analysis.words.unit
    return f"{100 * effect:+z.1f} points".replace("-", "−")


def cautions(rows: pd.DataFrame, advise: bool = True) -> list[str]:
    """A sentence for each kind of flag on the rows, with what to do."""
    found = []
    for flags, sentence in _FLAG_ADVICE.items():
        if count := has_flag(rows, *flags).sum():
            found.append(sentence.format(counted(count, "row")))
            if advise and Flag.UNBOUNDED in flags:
                found[-1] += " Raise α, add rows, or mend any poor overlap."
    return found


def outcome_notes(analysis: Analysis) -> list[str]:
    """How the outcome was modelled, where it is not a plain density."""
    if analysis.study.roles.status is not None:
        return []
    is_change = analysis.study.design.outcome_is_change
    what = "The change" if is_change else "The outcome"
    outcome, kind = analysis.study.outcome.dropna(), analysis.model.outcome_type_
    if kind == "discrete":
        event = analysis.study.roles.event
        coding = "" if event is None else f" {quoted(event)} counts as 1."
        return [f"{what} has {outcome.nunique()} values, each with a probability.{coding}"]
    if kind != "heaped":
        return []
    heap = outcome.mode().iloc[0]
    notes = [
        f"{what} is exactly {rounded(heap)} for {(outcome == heap).mean():.0%} of people, so "
        "that value has a probability of its own beside the density."
    ]
    if heap == outcome.min() and analysis.fit_settings.outcome_min is None and not is_change:
        notes.append("If it can never be lower, set that as its minimum for shorter intervals.")
    return notes

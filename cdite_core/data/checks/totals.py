"""Signs that the outcome is a total: over unequal exposure, or with a blank where it is zero."""

import numpy as np

from cdite_core.data.checks.censoring import is_a_time
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.concern import Concern, Remedy, question
from cdite_core.data.kept_rows import CONVINCING, KeptRows, gap_in_errors, is_whole
from cdite_core.data.roles import UNKNOWN
from cdite_core.wording import quoted

_FEWEST, _FEW_BLANK, _MANY_BLANK, _MOST_BLANK = 10, 0.05, 0.35, 0.65


def as_exposure(name: str) -> Remedy:
    return Remedy(f"An exposure: give the rate per {quoted(name)}", (name,), {"per": name})


def could_be_exposure(study: KeptRows, name: str) -> bool:
    roles, values = study.roles, study.sample[name]
    if roles.per or roles.status or roles.count or study.table.types[name] != "number":
        return False
    is_amount = study.table.types[roles.outcome] == "number" and study.outcome.min() >= 0
    varies = values.nunique() > 2 and values.std() > 0.1 * values.mean()
    return is_amount and varies and (values > 0).mean() >= 0.95 and values.min() >= 0


def exposure_concern(study: KeptRows) -> Concern | None:
    """The arms differ in a column, and within each the outcome grows in proportion to it."""
    if study.outcome.min() < 0 or study.sample[study.roles.outcome].nunique() <= 2:
        return None
    counts = is_whole(study.sample[study.roles.outcome])
    for name in (c for c in study.evidence if c not in (*study.roles.settled, *study.roles.also)):
        called = hints.named(name, hints.AT_RISK) and not hints.mentions(name, hints.EARLIER)
        timed = hints.named(name, hints.FOLLOW_UP) and study.outcome.median() <= 50
        if not (called or (counts and (study.is_trial or timed))):
            continue
        if not could_be_exposure(study, name):
            continue
        amount = study.sample[name].to_numpy()
        if abs(gap_in_errors(amount, study.treated)) < CONVINCING:
            continue
        slope, error = _elasticity(study, amount)
        control, treated = (np.nanmean(amount[study.treated == arm]) for arm in (False, True))
        if np.isinf(error) and not called:  # it hardly varies within an arm, so compare the two
            outcome = study.sampled(study.outcome)
            rise = np.log(outcome[study.treated].mean() / outcome[~study.treated].mean())
            is_share = (outcome <= amount).all() and abs(np.log(treated / control)) > 0.3
            called = is_share and 0.6 < rise / np.log(treated / control) < 1.5
        if slope + 2 * error > 0.8 and (called or (slope > 4 * error and 0.7 < slope < 1.5)):
            return question(
                "exposure",
                (name,),
                "the arms had unequal exposure",
                f"{quoted(name)} averages {treated:,.4g} if treated and {control:,.4g} if not, and "
                f"{quoted(study.roles.outcome)} may be a total over it. What is it?",
                as_exposure(name),
                Remedy("Measured after, and the total is what counts", (name,), as_is=(name,)),
                Remedy("Measured before", settled=(name,)),
            )
    return None


def _elasticity(study: KeptRows, amount: np.ndarray) -> tuple[float, float]:
    """From the lower half of each arm to the upper: the outcome's log ratio over the amount's."""
    outcome, known, slopes = study.sampled(study.outcome), np.isfinite(amount), []
    for own in (known & study.treated, known & ~study.treated):
        halves = [own & ((amount > amount[own].mean()) == side) for side in (False, True)]
        if min(map(np.sum, halves)) < 3 or not all(outcome[half].any() for half in halves):
            continue
        rise, run = (np.log(v[halves[1]].mean() / v[halves[0]].mean()) for v in (outcome, amount))
        noise = sum(outcome[h].var() / outcome[h].mean() ** 2 / h.sum() for h in halves)
        if run > 0.2:  # over less, a second score looks the same
            slopes.append((rise / run, run**2 / (noise or 1e-9)))
    if not slopes:
        return 0.0, np.inf
    values, precisions = np.transpose(slopes)
    return float(np.average(values, weights=precisions)), float(precisions.sum() ** -0.5)


def blank_concern(study: KeptRows) -> Concern | None:
    """An amount that is never zero, and often blank."""
    roles, seen = study.roles, study.outcome
    blank = study.table.frame[roles.outcome].isna()
    if roles.blank_outcome or blank.sum() < _FEWEST or study.table.types[roles.outcome] != "number":
        return None
    if seen.min() <= 0 or is_a_time(study):
        return None
    # The more that it looks like a total, the fewer blanks it takes.
    starts_at_one = is_whole(seen) and seen.min() == seen.mode().iloc[0] == 1
    is_total = hints.mentions(roles.outcome, hints.TOTAL) or starts_at_one
    fewest = _FEW_BLANK if is_total else _MANY_BLANK if seen.skew() > 1 else _MOST_BLANK
    if blank.mean() < fewest:
        return None
    return question(
        "blank_outcome",
        (roles.outcome,),
        "a blank may mean zero",
        f"{quoted(roles.outcome)} is blank in {blank.mean():.0%} of the rows, and is never 0. What "
        "does a blank mean?",
        Remedy("Nothing happened: count it as 0", roles={"blank_outcome": "0"}),
        Remedy("It is not known", roles={"blank_outcome": UNKNOWN}),
    )

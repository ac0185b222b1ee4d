"""People who gain more, in words: chosen on half of the rows, and tested on the others."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import FEWEST_UNITS, Estimate, mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.subgroup_rules import MOST_NAMED, Condition, Rule, best_rule
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.errors import InputError
from cdite_core.models.inputs import arrays
from cdite_core.models.inputs.encoding import Encoder
from cdite_core.wording import joined, no_such_column, quoted

CLEAR_LEAD = 4.0  # standard errors, beyond which selection adds little bias to a lead
SMALL = 0.1  # so few people may be one class or ward, and need a clear lead


@dataclass(frozen=True)
class Subgroup:
    """`effect` is the mean of Y(1) − Y(0) inside it, and `others` the mean outside it.

    The two average to the overall effect. It is `overstated` if it only just stood out: such gaps
    are on average smaller than they look.
    """

    rule: str
    share: float
    effect: Estimate
    others: Estimate
    overstated: bool
    _rule: Rule = field(repr=False)
    _encoder: Encoder = field(repr=False)

    def contains(self, X: Any) -> np.ndarray:
        """Say who meets the subgroup's rule.

        Parameters
        ----------
        X : array or table
            The covariates of any people.

        Returns
        -------
        ndarray
            A boolean for each row.

        Examples
        --------
        >>> from cdite_core.decisions import treatment_plan
        >>> subgroup = treatment_plan(model, X).subgroup  # with the names of `ConformalITE`
        >>> bool((subgroup.contains(X) == X["smoker"]).all())
        True
        """
        frame = arrays.as_frame(X, list(self._encoder.columns))
        for condition in self._rule.conditions:
            if condition.column not in frame.columns:
                raise InputError(no_such_column(str(condition.column), map(str, frame.columns)))
        return self._rule.holds(self._encoder, frame)


def subgroup_of(fitted: Fitted, frame: pd.DataFrame, lower_is_better: bool) -> Subgroup | None:
    """There is no search unless the effect is shown to vary."""
    if variation_p(Estimand(fitted)) >= LEVEL:
        return None
    search = partial(find_subgroup, fitted, frame, lower_is_better)
    return fitted.remember(("subgroup", lower_is_better), search)


def find_subgroup(fitted: Fitted, frame: pd.DataFrame, lower_is_better: bool) -> Subgroup | None:
    """None unless its lead holds on the rows that did not choose it."""
    ranking, encoder, everyone = fitted.ranking, fitted.encoder, Estimand(fitted)
    search = partial(best_rule, encoder, frame.iloc[ranking.first_half], ranking.first_evidence)
    if (higher := fitted.remember("rule", search)) is None:
        return None
    rule = ~higher if lower_is_better else higher
    conditions, words = zip(
        *(_worded(c, frame[c.column], encoder) for c in rule.conditions), strict=True
    )
    rule = Rule(conditions, rule.either)
    inside = rule.holds(encoder, frame)
    fresh = ranking.blocks > ranking.blocks[ranking.first_half].max()
    pseudo, sign = fitted.pseudo_outcomes, -1 if lower_is_better else 1
    own, rest = (mean_of(everyone, pseudo, rows=fresh & side) for side in (inside, ~inside))
    if (units := min(own.units, rest.units)) < FEWEST_UNITS:
        return None
    share, *tested = (fitted.answered.mean(s)[0] for s in (inside, fresh & inside, fresh & ~inside))
    # One error for the gap, since a cluster may hold people of both kinds.
    loading = fresh * np.where(inside, 1 / tested[0], -1 / tested[1])
    gaps = own.value - rest.value + loading * (pseudo - np.where(inside, own.value, rest.value))
    lead = replace(mean_of(everyone, sign * gaps, sign * loading), units=units)
    clear = lead.value >= CLEAR_LEAD * lead.error
    if lead.interval.lower <= 0 or (min(share, 1 - share) < SMALL and not clear):
        return None
    if clear:  # the rows that chose it then overstate it little, and may be counted too
        own, rest = (mean_of(everyone, pseudo, rows=side) for side in (inside, ~inside))
    else:  # the tested gap, set about the average of all rows
        own, rest = (
            replace(mean_of(everyone, pseudo + part * gaps, 1 + part * loading), units=units)
            for part in (1 - share, -share)
        )
    text = (", or " if rule.either else " and ").join(words)
    return Subgroup(text, share, own.interval, rest.interval, not clear, rule, encoder)


def _worded(condition: Condition, column: pd.Series, encoder: Encoder) -> tuple[Condition, str]:
    """Its plainest words, and the condition that they give for a new label or a first gap."""
    values, name = encoder.as_read(column), quoted(condition.column)
    met, gaps = condition.holds(values), np.asarray(pd.isna(values))
    known, takes_gaps = met & ~gaps, bool((met & gaps).any())
    condition = replace(condition, missing=takes_gaps != condition.negated)
    if not known.any():
        return condition, f"{name} is missing"
    if (met | gaps).all():
        return condition, f"{name} is not missing"
    if condition.cut is None:
        labels = tuple(sorted(pd.unique(values[known])))
        if len(labels) <= MOST_NAMED:
            condition = Condition(condition.column, None, labels, takes_gaps)
        words = ("not " if condition.negated else "") + joined(
            [*map(quoted, condition.labels)], "or"
        )
    elif np.ptp(values[known]) == 0:
        words = _value(column[known].iloc[0])
    elif column.dtype.kind == "M":
        day = _value(pd.Timestamp(condition.cut, unit="s", tz=column.dt.tz))
        words = f"no later than {day}" if condition.negated else f"after {day}"
    else:
        cut = pd.Timedelta(seconds=condition.cut) if column.dtype.kind == "m" else condition.cut
        words = f"{'at most' if condition.negated else 'above'} {_value(cut)}"
    return condition, f"{name} is {words}{' (or missing)' if takes_gaps else ''}"


def _value(value: Any) -> str:
    if isinstance(value, float | np.floating):
        number = float(value) + 0.0
        return format(number, ",.12g" if abs(number) >= 1e4 else ".12g").replace("-", "−")
    return str(value).removesuffix(" 00:00:00")

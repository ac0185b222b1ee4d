"""For whom it works: a column's groups, and what is said of them on every page."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.data.build import Study
from cdite_core.data.columns.covariates import check_groupable, groupable
from cdite_core.data.words import OVERSTATED, Words
from cdite_core.decisions.averages.average import AverageEffect, average_of
from cdite_core.decisions.averages.estimate import FALSE_ALARM, Estimate, Mean
from cdite_core.decisions.averages.sensitivity import group_bounds
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.covariate_tests import (
    MeanTest,
    column_test,
    covariate_tests,
    handful,
    sizeable,
)
from cdite_core.decisions.groups.group_effects import (
    FAR,
    POOLED,
    SELDOM,
    TOO_FEW,
    covariates_by_evidence,
    effect_curve,
    group_effects,
    groups_of,
)
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.binning import BINS, is_ordered
from cdite_core.models.inputs.column_codes import Number
from cdite_core.wording import counted, first_few, p_text, people_count, quoted

MOST_NAMED = 3  # after the first
_NOTES = {
    TOO_FEW: "No estimate for {}: too few comparable people in one arm.",
    FAR: "Hollow dots are doubtful, in {}: many there have almost nobody like them in one arm.",
    SELDOM: "Hollow dots are doubtful, in {}: many there were seldom followed to the end.",
}


def ranked(estimand: Estimand) -> pd.DataFrame:
    """As `what_matters`; but one that `differs` only `by_a_handful` of people does not count."""

    def rank() -> pd.DataFrame:
        table = covariates_by_evidence(estimand)
        tests = covariate_tests(estimand).set_index("covariate")
        holds, differs = table["covariate"].map(tests["p_of_sizeable"]) < LEVEL, table["differs"]
        table = table.assign(differs=differs & holds, by_a_handful=differs & ~holds)
        return table.sort_values("differs", ascending=False, kind="stable", ignore_index=True)

    return estimand.remember("ranked", rank)


def standing_out(estimand: Estimand, how: str = "differs") -> list[str]:
    table = ranked(estimand)
    return list(table["covariate"][table[how]])


def but_for_handfuls(estimand: Estimand) -> str:
    return f"but for groups of under {handful(estimand.population):,} people"


def what_stands_out(analysis: Analysis) -> str:
    words, estimand = analysis.words, analysis.estimand
    if not analysis.study.file_covariates:
        return "There are no covariates, so nothing can say whose effect is larger."
    names, count = standing_out(estimand), counted(analysis.study.covariates.shape[1], "covariate")
    if not names and standing_out(estimand, "by_a_handful"):
        return f"Of {count}, none stands out, {but_for_handfuls(estimand)}."
    if not names:
        varies = variation_p(estimand) < LEVEL
        together = " Taken together, they do predict who gains more." if varies else ""
        return (
            f"Of {count}, none stands out: allowing for their number, the effect does not clearly "
            f"differ by any one.{together}"
        )
    first, *others = map(words.in_sentence, names)
    others = first_few(others, MOST_NAMED)
    rest = (
        f" It also differs by {' and '.join(others) if len(others) == 2 else ', '.join(others)}."
        if others
        else ""
    )
    return f"Of {count}, {first} marks the clearest difference in the effect.{rest}"


def column_asked(analysis: Analysis, by: str | None) -> str | None:
    """`by`, or else the covariate that stands out most, if one does."""
    names = standing_out(analysis.estimand) if by is None else [by]
    return check_groupable(analysis.study.table, analysis.study.roles, names[0]) if names else None


def groups_by(analysis: Analysis, column: str, query: Query | None = None) -> Groups:
    """The query gives Γ, and says whether the column was chosen beforehand."""
    asked = (column, query.gamma, column in query.prespecified) if query else (column, 1.0, False)
    make = partial(Groups, analysis.words, analysis.estimand, *asked)
    return analysis.cached("groups", (analysis.pair, analysis.among, *asked), make, most=24)


@dataclass(frozen=True, eq=False)
class Groups:
    """Those of a column that `is_prespecified` are tested by themselves."""

    words: Words
    estimand: Estimand
    column: str
    gamma: float
    is_prespecified: bool

    @property
    def study(self) -> Study:
        return self.words.study

    @property
    def name(self) -> str:
        return self.words.in_sentence(self.column)

    @cached_property
    def values(self) -> pd.Series:
        return self.study.table.frame[self.column].loc[self.study.outcome.index]

    @cached_property
    def _groups(self) -> tuple[np.ndarray, list[str]]:
        return groups_of(self.values, self.estimand.population.members)

    @cached_property
    def table(self) -> pd.DataFrame:
        """As `effect_by` gives it; and with Γ, each group's bounds."""
        table = group_effects(self.estimand, *self._groups)
        if self.gamma == 1:
            return table
        lower, upper = group_bounds(self.estimand, self._groups[0], self.gamma).T
        known = table["note"] != TOO_FEW
        return table.assign(
            gamma=self.gamma,
            gamma_lower=np.where(known, lower, table["lower"]),
            gamma_upper=np.where(known, upper, table["upper"]),
        )

    @property
    def exported(self) -> pd.DataFrame:
        table = self.table.assign(column=self.column, among=self.estimand.among)
        study = self.study
        control, treated = (study.arms[arm] for arm in self.words.pair)
        return table.assign(treated_arm=treated, control_arm=control) if study.several else table

    @cached_property
    def curve(self) -> pd.DataFrame | None:
        return effect_curve(self.estimand, self.values)

    @property
    def average(self) -> AverageEffect:
        return average_of(self.estimand)

    def people(self, at: int) -> pd.Index:
        """The rows of the file that one group's figure is about."""
        return self.values.index[(self._groups[0] == at) & self.estimand.population.answered_for]

    def where(self, at: int) -> str:
        return f"{self.name} is {self._label(at)}"

    def _label(self, at: int) -> str:
        name = self.table["group"][at]
        return name if is_ordered(self.values) or name in POOLED else quoted(name.strip('"'))

    def effect(self, at: int) -> Estimate:
        return Estimate(*self.table.loc[at, ["estimate", "lower", "upper"]])

    @property
    def _is_covariate(self) -> bool:
        return self.column in self.study.covariates

    @cached_property
    def warning(self) -> str:
        """If another column goes with the treatment, its groups do not compare like with like."""
        if self._is_covariate:
            return ""
        test = MeanTest.of_treatment(self.estimand.fitted)
        if not test.between(self._groups[0]) < np.log(FALSE_ALARM):
            return ""
        return (
            f"These groups cannot be relied on: {self.name} goes with the treatment more than the "
            "covariates explain. If it came before the treatment, it belongs among the covariates. "
            "If it came after, its groups say nothing of the effect."
        )

    @cached_property
    def _sizeable(self) -> np.ndarray:
        return sizeable(self._groups[0], self.estimand.population)

    @cached_property
    def compared(self) -> list[int]:
        """The groups that have an estimate, unless they cannot be compared."""
        known = list(self.table.index[self.table["note"] != TOO_FEW])
        return known if len(known) > 1 and not self.warning else []

    @cached_property
    def gap(self) -> Mean | None:
        """Of two groups, the second's effect less the first's."""
        if len(self.compared) != 2:
            return None
        test = MeanTest.of_effect(self.estimand)
        return test.gap(self._groups[0], *self.compared)

    @cached_property
    def own_p(self) -> float:
        """That its groups share one effect, with no allowance for other columns."""
        if not self.compared:
            return np.nan
        return self.gap.p_value() if self.gap else self._p_of(np.ones_like(self._sizeable))

    def _p_of(self, compared: np.ndarray) -> float:
        numbers = None
        if is_ordered(self.values):
            code = Number.learn(self.values)
            numbers = code.levels(code.encode(self.values))
        test = column_test(self.estimand, 1)
        return float(test(self._groups[0], numbers, compared)[0])

    @cached_property
    def _how(self) -> str:
        """ "differs", "by_a_handful", or "" if it does neither."""
        ways = ("differs", "by_a_handful")
        if self.is_prespecified:
            if not self.own_p < LEVEL:
                return ""
            few = not self._sizeable[self.compared].all() and self._p_of(self._sizeable) >= LEVEL
            return ways[few]
        if self._is_covariate:
            return next((w for w in ways if self.column in standing_out(self.estimand, w)), "")
        test = MeanTest.of_effect(self.estimand)
        level = LEVEL / len(groupable(self.study.table, self.study.roles))
        if self.warning or test.between(self._groups[0]) >= np.log(level):
            return ""
        return ways[bool(test.between(self._groups[0], self._sizeable) >= np.log(level))]

    @property
    def differs(self) -> bool:
        return self._how == "differs"

    @property
    def sentence(self) -> str:
        if not (self.is_prespecified and self.compared):
            return self._finding
        p, gap = p_text(self.own_p, "p "), ""
        if self.gap:
            size, ends = self.words.amounts(self.gap.interval, -1 if self.gap.value < 0 else 1)
            gap = f"the gap is {size} ({ends}), with "
        return f"{self._finding} Tested by itself, as it was chosen beforehand, {gap}{p}."

    @property
    def _finding(self) -> str:
        name, known = self.name, self.table[self.table["note"] != TOO_FEW]
        if len(known) < 2 or self.warning:
            return f"The groups of {name} cannot be compared."
        if not self._how:
            others = "columns" if not self._is_covariate else "covariates"
            allowing = "" if self.is_prespecified else f", allowing for the other {others}"
            return (
                f"The effect does not clearly differ by {name}{allowing}, so any gaps here may be "
                "chance."
            )
        if len(known := known[self._sizeable[known.index]]) < 2 or not self.differs:
            few = but_for_handfuls(self.estimand)
            return f"The effect does not clearly differ by {name}, {few}, who may be odd cases."
        error = (known["upper"] - known["lower"]).clip(lower=1e-300) / 4
        in_order = known.index[(known["group"] != "missing") & is_ordered(self.values)]
        trend, by_ends = _trend(known["estimate"][in_order].to_numpy(), error[in_order].to_numpy())
        lead = (known["estimate"] - self.average.estimate) / error
        top, bottom = lead.idxmax(), lead.drop(lead.idxmax()).idxmin()
        ends = in_order[[0, -1]] if by_ends else pd.Index([top, bottom])
        steady = by_ends or (ends.isin(in_order).all() and np.sign(top - bottom) == trend)
        less, more = sorted(ends, key=lambda at: abs(known["estimate"][at]))
        small, large = (self.words.with_interval(self.effect(at)) for at in (less, more))
        few, many = (people_count(known["rows"][at]) for at in (less, more))
        sizes = (
            f"{large} for the {many} where it is {self._label(more)}, and {small} for the {few} "
            f"where it is {self._label(less)}"
        )
        picked = OVERSTATED if not by_ends and len(known) > BINS else ""
        if known["lower"][ends].max() > 0 > known["upper"][ends].min():  # "more" would mislead
            opening = f"The effect differs by {name}"
        elif steady:
            ways = ("earlier", "later") if self.values.dtype.kind == "M" else ("lower", "higher")
            opening = f"It does more for people with {ways[int(more > less)]} {name}"
        else:
            return (
                f"It does more where {self.where(more)} than where it is {self._label(less)}: "
                f"{large} for those {many}, against {small} for {few}.{picked}"
            )
        return f"{opening}: {sizes}.{picked}"

    @property
    def caveats(self) -> list[str]:
        counts = self.table["note"].value_counts()
        found = [
            text.format(counted(counts[n], "group")) for n, text in _NOTES.items() if n in counts
        ]
        if self.gamma > 1:
            found.append("The test of the groups assumes no hidden confounding.")
        if not (self._is_covariate or self.warning):
            found.append(
                f"As {self.name} is no covariate, this assumes that it was "
                "settled before the treatment, and had no say in who got it."
            )
        return found

    def lines(self) -> list[str]:
        """A sentence for each group."""
        return [
            f"Where {self.where(at)} ({people_count(rows)}): "
            + (note if note == TOO_FEW else self.words.with_interval(self.effect(at)))
            + {FAR: f", with {FAR}", SELDOM: f", {SELDOM}"}.get(note, "")
            + self._bounded(at)
            + "."
            for at, (rows, note) in enumerate(self.table[["rows", "note"]].to_numpy())
        ]

    def _bounded(self, at: int) -> str:
        if self.gamma == 1 or self.table["note"][at] == TOO_FEW:
            return ""
        lower, upper = self.table.loc[at, ["gamma_lower", "gamma_upper"]]
        return f"; at Γ = {self.gamma:g}, {self.words.between(lower, upper, self.effect(at))}"


def _trend(effects: np.ndarray, errors: np.ndarray) -> tuple[int, bool]:
    """The sign of a clear trend that never clearly turns back, or 0; and whether its ends show it.

    >>> [_trend(np.array(e), np.ones(4)) for e in ([0, 1, 1, 5], [5, 0, 1, 9], [0, 0, 1, 1])]
    [(1, True), (0, False), (0, False)]
    >>> _trend(np.array([9, 9, 4, 0]), np.array([1, 1, 1, 20]))
    (-1, False)
    """
    if len(effects) < 3:
        return 0, False
    places, weights = np.arange(len(effects)), (errors.min() / errors) ** 2
    lever = weights * (places - np.average(places, weights=weights))
    slope = lever @ effects / (np.linalg.norm(lever * errors) or 1)
    steps = np.sign(slope) * (effects - effects[:, None]) / np.hypot(errors, errors[:, None])
    ends_apart = bool(steps[0, -1] > 2)
    if (abs(slope) > 2 or ends_apart) and np.triu(steps).min() > -3:
        return int(np.sign(slope)), ends_apart
    return 0, False

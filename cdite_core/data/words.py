"""A study's names and amounts, as they appear in sentences."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Hashable
from typing import Protocol

import numpy as np

from cdite_core.data.build import Study
from cdite_core.data.columns.own_names import LONGEST_NAME, usable_labels
from cdite_core.data.reading.cells.labels import NO, YES, as_number
from cdite_core.data.reading.table import as_text
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.among import ARMS, EVERYONE, WHOM, given
from cdite_core.wording import fixed, quoted, rounded, without_shared

OVERSTATED = " This gap is shown because it stood out, so it is probably overstated."
_IN_A_YEAR = {"day": 365.25, "week": 52.18, "month": 12, "year": 1}
_YEARS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


class Estimated(Protocol):
    @property
    def estimate(self) -> float: ...
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...


class Words:
    """The study's own names, and numbers in its outcome's units."""

    def __init__(self, study: Study, pair: tuple[int, int] = (0, 1)) -> None:
        self.study, self.pair, roles = study, pair, study.roles
        self._names = {**usable_labels(study.table, roles), **roles.names}
        # A yes or a no, whose effects read best as percentage points.
        values = study.outcome.dropna()
        is_level = not (roles.status or roles.per or study.design.outcome_is_change)
        self.points = bool(is_level and np.ptp(values) == 1 and values.nunique() == 2)
        self.scale = 100 if self.points else 1
        self.unit = f" {roles.unit}" if roles.unit and not self.points else ""
        self.arm_names = [roles.arm_names.get(study.arms[arm]) for arm in pair]
        self.treatment = self.arm_names[1] or self._with_value(roles.treatment, roles.treated)
        # As in "3 in 100 without the treatment, and 5 with it".
        self.without, self.with_it = "without the treatment", "with it"
        if study.several or roles.arm_columns or roles.cut:
            self.arm_names, self.treatment = (
                [self.arm(0), self.arm(1)],
                self.arm_in_sentence(pair[1]),
            )
        if study.several:
            self.without, self.with_it = (f"with {self.arm_in_sentence(arm)}" for arm in pair)
        self.treatment += study.design.treated_when
        outcome = self._with_value(roles.outcome, roles.event)
        outcome += f" per {self.in_sentence(roles.per)}" if roles.per else ""
        self.outcome = f"the chance of {outcome}" if self.points else outcome
        self.ending = roles.names.get(roles.status, "the event") if roles.status else ""
        if roles.status is not None:
            span = f"in {self.period}" if self.unit else f"({self.period})"
            self.outcome = f"the time free of {self.ending} {span}"

    def of_gains(self, value: float | None) -> Words:
        """Given what a unit of the outcome is worth, its amounts are money, which has no unit."""
        if value is None:
            return self
        money = copy.copy(self)
        money.points, money.scale, money.unit = False, 1, ""
        return money

    @property
    def one_unit(self) -> str:
        """What a value is of."""
        if self.points:
            return f"one case of {self.event}"
        return f"one unit of {self.outcome}" + (f" ({self.unit.strip()})" if self.unit else "")

    @property
    def period(self) -> str:
        """The stretch from the start to the horizon."""
        roles = self.study.roles
        horizon, unit = float(roles.horizon or 0), (roles.unit or "").casefold()
        if not unit:
            return f"{self.in_sentence(roles.outcome)} up to {horizon:,.10g}"
        years = horizon / _IN_A_YEAR.get(unit.removesuffix("s"), np.inf)
        if 1 <= (whole := round(years)) <= len(_YEARS) and abs(years / whole - 1) < 0.004:
            return f"the first {_YEARS[whole - 1]} years" if whole > 1 else "the first year"
        return f"the first {horizon:,.10g}{self.unit}"

    def name(self, column: Hashable) -> str:
        """For an axis, a menu or a table."""
        return self._names.get(str(column), str(column))

    def in_sentence(self, column: str) -> str:
        """For a sentence. The analyst's own words need no quotes."""
        return self.study.roles.names.get(column) or quoted(self.name(column), LONGEST_NAME)

    def reword(self, text: str) -> str:
        """A sentence from the fit, which knows the columns only as the file spells them."""
        renamed = self._renamed
        pattern = "|".join(map(re.escape, renamed))
        return re.sub(pattern, lambda found: renamed[found[0]], text) if renamed else text

    @cached_property
    def _renamed(self) -> dict[str, str]:
        """By quoted column; but for those spelt as a category is, which is quoted alike."""
        covariates, names = self.study.covariates, set(self._names)
        for column in covariates if names else ():
            if self.study.table.types.get(column) == "category":
                names.difference_update(covariates[column].unique())
        names -= {*self.study.arms}
        renamed = {q: self.in_sentence(c) for c in names for q in (quoted(c), f"'{c}'")}
        arms = enumerate(self.study.arms if self.study.several else ())
        return renamed | {
            f"given {quoted(arm)}": f"given {self.arm_in_sentence(at)}" for at, arm in arms
        }

    @property
    def populations(self) -> dict[str, str]:
        """Those that the design can answer for, each with its name."""
        only = self.study.design.only_among
        return {among: self.whom(among) for among in ([only] if only else WHOM)}

    def whom(self, among: str) -> str:
        """Of several arms, "the controls" would leave open which are meant."""
        named = self.study.several and among != EVERYONE
        return given(self.arm_in_sentence(self.pair[ARMS[among][0]])) if named else WHOM[among]

    def arm(self, treated: int) -> str:
        """The name of the contrast's control, or of its treated arm."""
        return self.arm_name(self.pair[treated])

    def arm_name(self, arm: int) -> str:
        """Any arm, by its place, for an axis or a menu."""
        roles, label = self.study.roles, self.study.arms[arm]
        if label in roles.arm_names:
            return roles.arm_names[label]
        name = " or ".join([label, *(one for one, to in roles.merge_arms.items() if to == label)])
        if roles.cut or (self.study.several and as_number(label) is not None):
            return f"{self.name(roles.treatment)} {'' if roles.cut else '= '}{name}"
        return name

    def arm_title(self, arm: int) -> str:
        """The same, for a title or a table, where a bare 1 or yes would say nothing."""
        roles, name = self.study.roles, self.arm_name(arm)
        label = self.study.arms[arm]
        bare = name == label and (as_number(label) is not None or label.casefold() in {*YES, *NO})
        return f"{self.name(roles.treatment)} = {name}" if bare else name

    @cached_property
    def brief(self) -> list[str]:
        """Every arm, for where they stand side by side and there is little room."""
        return without_shared([*map(self.arm_name, range(len(self.study.arms)))])

    def arm_in_sentence(self, arm: int) -> str:
        """The same, for a sentence."""
        own = self.study.roles.arm_names.get(self.study.arms[arm])
        return own or quoted(self.arm_name(arm), LONGEST_NAME)

    @property
    def contrast(self) -> str:
        return f"{self.arm_in_sentence(self.pair[1])} against {self.arm_in_sentence(self.pair[0])}"

    def of_contrast(self, sentence: str) -> str:
        """Of several arms, it opens with the two that it is about."""
        opened = f"As for {self.contrast}: {sentence[0].lower()}{sentence[1:]}"
        return opened if self.study.several else sentence

    @property
    def axis(self) -> str:
        """What the densities are of."""
        is_change = self.study.design.outcome_is_change
        return f"Change in {self.level_axis}" if is_change else self.level_axis

    @property
    def level_axis(self) -> str:
        """The outcome, with its unit."""
        roles = self.study.roles
        per = f" per {self.name(roles.per)}" if roles.per else ""
        return self.name(roles.outcome) + per + (f" ({roles.unit})" if self.unit else "")

    @property
    def effect_axis(self) -> str:
        """For effects times `scale`."""
        return f"Effect on {self.level_axis}" + (", in points" if self.points else "")

    def _with_value(self, column: str, label: str | None) -> str:
        plain = label is None or label.casefold() in ("1", "yes", "true")
        return self.in_sentence(column) + ("" if plain else f" = {quoted(label)}")

    @property
    def usual(self) -> float:
        """The lower of two values, or else the commonest."""
        counts = self.study.outcome.value_counts()
        return float(counts.index.min() if len(counts) == 2 else counts.index[0])

    @property
    def event(self) -> str:
        """What a chance is of: anything but the usual value."""
        outcome, roles = self.study.outcome, self.study.roles
        if roles.status is not None:
            return f"{self.ending} before {roles.horizon:,.10g}{self.unit}"
        if self.study.design.outcome_is_change:
            other = f" other than {rounded(self.usual, 6)}" if self.usual != 0 else ""
            return f"a change in {self.in_sentence(roles.outcome)}{other}"
        if outcome.nunique() == 2:
            return self._with_value(roles.outcome, roles.event or f"{outcome.max():g}")
        if (usual := self.usual) == 0:
            return f"any {self.in_sentence(roles.outcome)}"
        return f"{self.in_sentence(roles.outcome)} other than {rounded(usual, 6)}"

    def amounts(self, value: Estimated, sign: int = 1) -> tuple[str, str]:
        """The estimate with its unit, and its interval, to the digits that the width supports."""
        ends = sorted(sign * self.scale * end for end in (value.lower, value.upper))
        first, last = (fixed(end, self._decimals(value)) for end in ends)
        return self.beside(sign * value.estimate, value), f"{first} to {last}"

    def with_interval(self, value: Estimated) -> str:
        return "{} ({})".format(*self.amounts(value))

    def between(self, lower: float, upper: float, value: Estimated) -> str:
        """Two limits, to the digits of `value`."""
        first = fixed(self.scale * lower, self._decimals(value))
        return f"between {first} and {self.beside(upper, value)}"

    def beside(self, amount: float, value: Estimated) -> str:
        """Another amount, to the digits of that one."""
        size = fixed(self.scale * amount, self._decimals(value))
        return size + (" points" if self.points else self.unit)

    def _decimals(self, value: Estimated) -> int:
        width = self.scale * value.upper - self.scale * value.lower
        decimals = 1 - math.floor(math.log10(width)) if width > 0 else 2
        # However wide the interval, 35.8 is not called 40, nor 144 called 140.
        if decimals < 0 and abs(self.scale * value.estimate) < 1000 and width < 10_000:
            return 0
        return decimals

    def label(self, outcome: float) -> str:
        """One of a two-valued outcome's values, as the file has it."""
        study = self.study
        row = study.outcome.index[study.outcome == outcome][:1]
        text = as_text(study.table.frame.loc[row, study.roles.outcome]).iloc[0]
        plain = study.outcome.min() == 0 and text.casefold() in (NO, YES)[int(outcome == 1)]
        return ("no", "yes")[int(outcome == 1)] if plain else quoted(text)


def in_hundred(chance: float) -> str:
    """Never none or all, which no estimate can be sure of.

    >>> [in_hundred(c) for c in (0.0001, 0.0062, 0.046, 0.184, 0.9931, 0.99999)]
    ['under 0.1', '0.6', '5', '18', '99.3', 'over 99.9']
    """
    if min(chance, 1 - chance) < 0.001:
        return "under 0.1" if chance < 0.5 else "over 99.9"
    return f"{100 * chance:.{int(min(chance, 1 - chance) < 0.03)}f}"

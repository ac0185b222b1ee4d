"""One person's card: their line of results, its pictures, and whose card opens first."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows.columns import risk_names
from cdite_core.conformal.person.explanation import ArmOutcome, Person, at_risk, card_decimals
from cdite_core.conformal.person.risks import risks_of
from cdite_core.data.build import Study
from cdite_core.data.words import Words, in_hundred
from cdite_core.decisions.best_arms import EveryArm
from cdite_core.plots.person import JOINT_READING, every_arm_figure, person_figure, person_reading
from cdite_core.plots.risk_arrays import HUNDRED_READING, RISK_READING, hundred_figure, risk_figure
from cdite_core.plots.style import Picture
from cdite_core.plots.trends import PATH_READING, path_figure
from cdite_core.sentences.column_labels import GAMMA_HELP
from cdite_core.sentences.of_arms import best_arms_story
from cdite_core.sentences.of_intervals import expected, is_binary
from cdite_core.sentences.of_person import assumed_ends, risks_headline
from cdite_core.wording import joined, rounded

CANDIDATES = 300  # nearest the middle of the plot of everyone
APART = 0.25  # of an interval's length


@dataclass(frozen=True)
class Card:
    """`risks` are the stated ones by arm, if any, and the densities are scaled to them."""

    line: pd.Series
    person: Person
    every: EveryArm | None
    risks: Mapping[int, float]
    analysis: Analysis
    query: Query

    @classmethod
    def of(
        cls,
        analysis: Analysis,
        query: Query,
        line: pd.Series,
        person: Person,
        every: EveryArm | None = None,
        others: Mapping[int, float] | None = None,
    ) -> Self:
        """Of several arms, `others` are the chances in those outside the contrast."""
        if not (names := risk_names(line)):
            return cls(line, person, every, {}, analysis, query)
        risks = dict(zip(analysis.pair, line[names], strict=True)) | dict(others or {})
        usual = risks_of(analysis.fitted).usual

        def stated(arm: ArmOutcome, at: int) -> ArmOutcome:
            return at_risk(arm, usual, risks[at])

        control, treated = map(stated, (person.control, person.treated), analysis.pair)
        every = every and replace(every, arms=tuple(map(stated, every.arms, sorted(risks))))
        person = replace(person, control=control, treated=treated)
        return cls(line, person, every, risks, analysis, query)

    @property
    def words(self) -> Words:
        return self.analysis.words

    @property
    def coverage(self) -> float:
        """Their own, as the rows have it."""
        own = self.line.get("own_coverage", np.nan)
        return self.person.coverage if np.isnan(own) else own

    @property
    def decimals(self) -> int:
        return card_decimals(self.person)

    @property
    def expected_effect(self) -> tuple[str, str]:
        """What it is called, and its size."""
        name = "Risk difference" if is_binary(self.analysis) else "Expected effect"
        return name, expected(self.line["expected_effect"], self.analysis, self.person)

    @property
    def gamma_value(self) -> tuple[str, str] | None:
        """Its size and its meaning, for an interval that leads the card and excludes zero."""
        value = self.line["gamma_value"]
        return None if np.isnan(value) or self.risks else (rounded(value), GAMMA_HELP)

    @property
    def best_arms(self) -> str:
        return best_arms_story(self.every, self.words, self.query) if self.every else ""

    @property
    def risks_headline(self) -> str:
        others = [
            f"{in_hundred(risk)} with {self.words.arm_in_sentence(arm)}"
            for arm, risk in self.risks.items()
            if arm not in self.analysis.pair
        ]
        return risks_headline(self.line, self.analysis) + (
            f" It is {joined(others)}." if others else ""
        )

    def risks_picture(self, *height: int) -> Picture:
        arms = dict(enumerate(self.every.arms)) if self.every else {}
        arms |= zip(self.analysis.pair, (self.person.control, self.person.treated), strict=True)
        if self.person.horizon is not None:
            return Picture(risk_figure(self.person, arms, self.words, *height), RISK_READING)
        figure = hundred_figure(self.person, arms, self.risks, self.words, *height)
        return Picture(figure, HUNDRED_READING)

    def path(self, height: int) -> Picture | None:
        """Their outcome over the periods, in a study of before and after."""
        if not (trends := self.analysis.trends) or self.person.outcome is None:
            return None
        row = cast(int, self.line.name)
        figure = path_figure(trends.stack, row, self.person, self.words, height)
        return Picture(figure, PATH_READING)

    def densities(self, height: int = 440, lower_is_better: bool = False) -> Picture:
        person, words, assumed = self.person, self.words, assumed_ends(self.line)
        reading = person_reading(person)
        if self.every:
            figure = every_arm_figure(person, self.every, words, height, assumed, lower_is_better)
            return Picture(figure, reading + JOINT_READING)
        names = words.arm_names
        figure = person_figure(person, words.axis, height, assumed, names, lower_is_better)
        return Picture(figure, reading)


def easiest_to_read(lines: pd.DataFrame, study: Study | None, pair: tuple[int, int]) -> int:
    """The label of someone near the middle of the plot of everyone, with the least to explain.

    For the rows of a `study`, the effect's ends should not be mistaken for the set's.
    """
    found = lines.dropna(subset="lower")
    place = found[risk_names(found) or ["estimate"]].sum(axis=1).rank(method="first")
    # Drop-outs gather in the middle, so rows with a note come last wherever they lie.
    distance = (place - (len(found) + 1) / 2).abs() + len(found) * (found["flags"] != "")
    near = found.loc[distance.nsmallest(min(CANDIDATES, len(found) // 5 + 1)).index]
    if study is None or risk_names(found):
        return near.index[0]
    own, middle = study.outcome[near.index], (near["lower"] + near["upper"]) / 2
    treated = study.treatment[near.index] == pair[1]
    of_set = (own - middle).where(treated, own + middle)
    apart = (of_set - middle).abs() / (near["upper"] - near["lower"])
    return (apart.fillna(0).clip(upper=APART) - (near["flags"] != "")).idxmax()

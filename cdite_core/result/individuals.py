"""Everyone's intervals, and one person's card."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from cdite_core.analysis import review
from cdite_core.analysis.options import GROUPS
from cdite_core.analysis.rows.build import drawn_rows, judged, line_of, new_rows, study_rows
from cdite_core.analysis.rows.columns import gives_risks
from cdite_core.analysis.rows.identity import identified, row_names
from cdite_core.conformal.flags import NOTES
from cdite_core.conformal.stage_two.registry import STANDINGS
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED, IN_DOUBT, Standing
from cdite_core.data.arm_curves import ArmCurves, arm_curves
from cdite_core.data.concern import Concern
from cdite_core.data.reading.writer import to_csv
from cdite_core.data.words import Words
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.models.inputs.among import ARMS, EVERYONE
from cdite_core.models.inputs.option import NEW_PEOPLE
from cdite_core.plots.intervals import intervals_figure, intervals_reading
from cdite_core.plots.risk_arrays import RISKS_READING, risks_figure
from cdite_core.plots.style import Picture
from cdite_core.plots.survival import SURVIVAL_READING, survival_figure
from cdite_core.plots.trends import (
    COURSES_READING,
    EVENT_STUDY_READING,
    courses_figure,
    event_study_figure,
)
from cdite_core.result.card import Card, easiest_to_read
from cdite_core.result.listing import Listing
from cdite_core.result.new_person import NewPerson
from cdite_core.result.part import PEOPLE, THE_QUERY, Part, cached
from cdite_core.sentences.of_arms import other_risks, person_in_every_arm
from cdite_core.sentences.of_intervals import cautions, has_risks, outcome_notes, overview


def everyone_figure(rows: pd.DataFrame, words: Words, lower_is_better: bool) -> go.Figure:
    if has_risks(rows):
        return risks_figure(rows, words)
    return intervals_figure(rows, words.level_axis, lower_is_better)


class Individuals(Part):
    @property
    def rows(self) -> pd.DataFrame:
        """As the command writes them."""
        return self._new_rows() if self.people else self._rows()

    @cached(GROUPS, NEW_PEOPLE, most=1)
    def _rows(self) -> pd.DataFrame:
        return study_rows(self.analysis, self.query)

    @cached(GROUPS, "gamma", "own_rho")
    def _new_rows(self) -> pd.DataFrame:
        assert self.people is not None
        rows = new_rows(self.analysis, self.people, self.query)
        checked = self.result.checked
        return judged(rows, checked is not None and not checked.holds, False)

    @cached(GROUPS, most=1)
    def csv(self) -> bytes:
        return to_csv(self.rows)

    def excel_csv(self) -> bytes:
        return plain if (plain := self.csv()).isascii() else to_csv(self.rows, for_excel=True)

    @property
    def drawn(self) -> pd.DataFrame:
        """For a page. Those of the study lack the other arms and the plan, which take longer."""
        return self.rows if self.people else self._drawn(True)

    @property
    def plotted(self) -> pd.DataFrame:
        """No more than the plot of everyone needs, so that it does not wait for the table."""
        return self.rows if self.people else self._drawn(False)

    @cached(GROUPS, NEW_PEOPLE)
    def _drawn(self, details: bool) -> pd.DataFrame:
        return drawn_rows(self.analysis, self.query, details)

    @property
    @cached(*{*THE_QUERY} - {PEOPLE})
    def roster(self) -> pd.DataFrame:
        """Each line's `row` and id, which need no interval."""
        study = self.analysis.study
        lines = self.people.frame if self.people else study.design.once_each(study.table.frame)
        return identified(pd.DataFrame(index=lines.index), study, self.people)

    @property
    def listed(self) -> pd.Index:
        """The labels of the lines that the query is about. Everyone's include any left out."""
        analysis, everyone = self.analysis, self.roster.index
        if self.people is None and self.analysis.among != EVERYONE:
            return analysis.study.outcome.index[analysis.estimand.population.members]
        if self.people is None and analysis.study.several:
            return everyone.drop(analysis.study.outcome.index.difference(analysis.compared))
        return everyone

    @property
    def method(self) -> str:
        return self.query.method if self.people else "observed"

    @property
    def standing(self) -> Standing:
        return self.result.verdict.standing(STANDINGS[self.method])

    @property
    def early_verdict(self) -> Verdict:
        """Without the checks at this α, unless they have been made and change its name."""
        early = review.verdict_on_fit(self.analysis)
        whole = self.result.if_ready(lambda ready: ready.verdict)
        return whole if whole and whole.name != early.name else early

    @property
    def unlike(self) -> list[Concern]:
        """The doubts that the new people add to those of the study."""
        codes = ("later_outcomes", "gaps", "shift")
        return [each for each in self.result.verdict.concerns if each.code in codes]

    def overview(self, lines: pd.DataFrame) -> list[str]:
        """The guarantee is for all who are listed, under any weights, and not for part of them."""
        design = self.analysis.study.fit_arguments.keys() & {"groups", "sample_weight"}
        if self.people or has_risks(lines) or (len(lines) == len(self.listed) and not design):
            return overview(lines, self.analysis, self.query)
        whole = lines if "own_coverage" in lines else self.drawn
        return overview(lines, self.analysis, self.query, whole["own_coverage"])

    def cautions(self, lines: pd.DataFrame) -> list[str]:
        return cautions(lines)

    @property
    def outcome_notes(self) -> list[str]:
        return outcome_notes(self.analysis)

    @property
    def gives_risks(self) -> bool:
        return gives_risks(self.analysis.model)

    def names(self, labels: Sequence[int]) -> pd.Series:
        """What to call those lines: "row 7", or "row 7 (id 0042)"."""
        return row_names(self.roster.loc[list(labels)])

    def listing(self, lines: pd.DataFrame) -> Listing:
        return Listing(lines, self.analysis.words, self.query.lower_is_better)

    def reading(self, lines: pd.DataFrame) -> str:
        return RISKS_READING if has_risks(lines) else intervals_reading(lines["lower"].count())

    def picture(self, lines: pd.DataFrame) -> Picture:
        figure = everyone_figure(lines, self.analysis.words, self.query.lower_is_better)
        return Picture(figure, self.reading(lines))

    def first_shown(self, lines: pd.DataFrame) -> int:
        """The label of the line whose card opens first."""
        return easiest_to_read(
            lines, None if self.people else self.analysis.study, self.analysis.pair
        )

    def why_no_interval(self, label: int) -> str:
        """For a fitted row whose arm the design gives none; or ""."""
        study = self.analysis.study
        if (among := study.design.only_among) and study.treatment[label] not in ARMS[among]:
            return NOTES[study.design.without_interval]
        return ""

    def card(self, label: int) -> Card:
        """Of a row in the contrast, or of a new person. It does not wait for the study's others."""
        analysis, query = self.analysis, self.query
        if self.people is not None:
            own = self.people.frame.loc[[label], analysis.study.covariates.columns]
            person = analysis.estimator(query).explain_new(own, query.alpha, side=query.side)
            return Card.of(analysis, query, self.rows.loc[label], person)
        line = line_of(analysis, query, label)
        if (
            self.early_verdict.name == IN_DOUBT
            and label in self.listed
            and line["standing"] != EXTRAPOLATED.name
        ):
            line["standing"] = IN_DOUBT
        person = analysis.explain(analysis.compared.get_loc(label), query)
        if not analysis.study.several:
            return Card.of(analysis, query, line, person)
        plain = replace(query, contrast=())
        others = other_risks(analysis, plain, label) if has_risks(line) else {}
        return Card.of(
            analysis, query, line, person, person_in_every_arm(analysis, label, query), others
        )

    def new_person(self, label: int) -> NewPerson:
        assert self.people is not None
        own = self.people.frame.loc[[label], self.analysis.study.covariates.columns]
        return NewPerson(self.card(label), own, self.rows.loc[[label]])

    def over_time(self) -> Picture | None:
        """The arms' Kaplan-Meier curves, if the outcome is a time."""
        curves = self._curves()
        return (
            Picture(survival_figure(curves, self.analysis.words), SURVIVAL_READING)
            if curves
            else None
        )

    def trends(self) -> tuple[str, Picture, Picture] | None:
        """Of before and after: what the earlier periods show, the arms, and the event study."""
        words, found = self.analysis.words, self.analysis.trends
        if found is None:
            return None
        return (
            found.sentence(words),
            Picture(courses_figure(found.stack, words), COURSES_READING),
            Picture(event_study_figure(found.table, words), EVENT_STUDY_READING),
        )

    @cached(*THE_QUERY)
    def _curves(self) -> ArmCurves | None:
        return arm_curves(self.analysis.study)

"""The part of a result that is handed over: its tables, and its bounds under hidden confounding."""

from collections.abc import Iterator
from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd

from cdite_core.analysis import estimates as measures
from cdite_core.analysis.baseline import baseline, flow
from cdite_core.analysis.estimates import Line, blank_line, outcome_lines
from cdite_core.analysis.options import GROUPS
from cdite_core.analysis.run import Analysis
from cdite_core.data.concern import COMMAND_LINE
from cdite_core.data.reading.cells.scales import scored
from cdite_core.data.reading.table import as_read
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.decisions.groups.group_effects import TOO_FEW
from cdite_core.errors import InputError
from cdite_core.plots.gamma_bounds import SENSITIVITY_READING, sensitivity_figure
from cdite_core.result.asked import BUT_AMONG, OF_AVERAGES, Asked, Picture, kept
from cdite_core.result.parts import Averages
from cdite_core.sentences.of_arms import shows_every_arm
from cdite_core.sentences.of_groups import Groups
from cdite_core.sentences.printed_tables import (
    Printed,
    Section,
    baseline_table,
    flow_table,
    results_table,
)
from cdite_core.wording import joined


class Tables(Asked):
    @property
    def sections(self) -> list[Section]:
        """The outcome, each further one, then each prespecified column. None without an answer."""
        if self.average is None:
            return []
        groups = self._part(Averages).prespecified
        return [*self.outcomes(), *(Section(g.words, [*_group_lines(g)]) for g in groups)]

    @kept(*OF_AVERAGES, GROUPS)
    def outcomes(self) -> list[Section]:
        analysis = self.analysis
        main = Section(analysis.words, self._lines(analysis))
        return [main, *map(self._further, analysis.study.roles.also)]

    def _lines(self, analysis: Analysis) -> list[Line]:
        contrasts, among = [analysis], self.query.among
        if shows_every_arm(analysis, among):
            others = [analysis.between(0, arm) for arm in range(1, len(analysis.study.arms))]
            contrasts = others + contrasts * bool(analysis.pair[0])
        return outcome_lines([*contrasts], among, self.query.gamma)

    def _further(self, name: str) -> Section:
        """Its own checks are made too, and it names the doubts that the study does not have."""
        words, among = self.analysis.words, self.query.among
        blank = replace(blank_line(self.analysis, measures.DIFFERENCE), outcome=name)
        try:
            further = self.analysis.further(name)
        except InputError as error:
            why = str(error).partition(COMMAND_LINE)[0]
            lines = [replace(blank, note="it cannot be fitted")]
            return Section(words, lines, f"As for {words.say(name)}: {why}")
        review = further.review_among(among)
        if review.unanswered:
            return Section(words, [replace(blank, note=review.unanswered.brief)])
        main = self.analysis.review_among(among)
        known = {each.in_brief for each in main.doubts}
        doubts = [words.reword(each.stated) for each in review.doubts if each.in_brief not in known]
        doubt = f"The figures for {words.say(name)} are in doubt. {' '.join(doubts)}"
        scale = None if further.words.points else scored(as_read(further.study.table), name)
        note = scale[1] if scale else ""
        asked = review.question.columns if review.question else ()
        if leans := [words.say(each) for each in asked if each not in main.deeds]:
            note += f" The figures for {words.say(name)} lean on {joined(leans)} having come first."
        lines = [line for line in self._lines(further) if line.measure != measures.TAKE_UP]
        return Section(further.words, lines, doubt * bool(doubts), note.strip())

    @property
    def results(self) -> pd.DataFrame:
        lines, verdict = [], self.verdict.name
        for section in self.sections:
            own = {
                "unit": section.words.unit.strip(),
                "event": section.words.study.roles.event or "",
                "among": self.query.among,
                "verdict": "in doubt" if section.doubt else verdict,
            }
            lines += [asdict(line) | own for line in section.lines]
        names = [*(each.name for each in fields(Line)), "unit", "event", "among", "verdict"]
        table = pd.DataFrame(lines, columns=names).astype({"people": "Int64", "events": "Int64"})
        table["unit"] = table["unit"].where(table["measure"].isin(measures.IN_UNITS), "")
        return table

    @property
    @kept(*BUT_AMONG)
    def baseline(self) -> pd.DataFrame:
        return baseline(self.analysis, self.query.among)

    @property
    @kept(*BUT_AMONG)
    def flow(self) -> pd.DataFrame:
        return flow(self.analysis, self.query.among)

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """By their names in the export."""
        found = {"effects": self.results, "baseline": self.baseline, "flow": self.flow}
        if self.average and (trends := self.analysis.review.trends):
            found["trends"] = trends.table
        return {name: table for name, table in found.items() if len(table)}

    def printed_results(self) -> Printed:
        return results_table(self.analysis, self.query, self.sections)

    def printed_baseline(self, most: int) -> Printed:
        """In about `most` lines. If it has to leave some covariates out, it says so."""
        table, roles = self.baseline, self.analysis.study.roles
        leans = self.analysis.review_among(self.query.among).deeds
        gaps = table["gap_before"].abs().fillna(0).groupby(table["covariate"], sort=False)
        sizes, shown = gaps.size(), list[str]()
        first = sizes.index.isin([*leans, *self.query.prespecified, roles.strata])
        for name in (
            (gaps.max() / sizes + 1e6 * first).sort_values(ascending=False, kind="stable").index
        ):
            if sizes[name] <= most or not shown:
                most, shown = most - sizes[name], [*shown, name]
        printed = baseline_table(self.analysis, self.query, table[table["covariate"].isin(shown)])
        if len(shown) < len(sizes):
            printed.notes.append(
                f"These are {len(shown):,} of the {len(sizes):,} covariates: those that the "
                "results lean on, and those with wide gaps. The export's baseline.csv has them all."
            )
        return printed

    def printed_flow(self) -> Printed:
        return flow_table(self.analysis, self.flow)

    def sensitivity_picture(self) -> Picture:
        return Picture(sensitivity_figure(self.analysis, self.query), SENSITIVITY_READING)


def _group_lines(groups: Groups) -> Iterator[Line]:
    table, gamma = groups.table, groups.query.gamma
    blank = replace(blank_line(groups.analysis, measures.IN_GROUP), column=groups.column)
    for at, (name, people, note) in enumerate(table[["group", "rows", "note"]].to_numpy()):
        own = replace(blank, group=name)
        line = replace(own, people=people, note=note)
        yield line if note == TOO_FEW else line.of(groups.effect(at))
        if gamma > 1 and note != TOO_FEW:
            ends = Estimate(np.nan, *table.loc[at, ["gamma_lower", "gamma_upper"]])
            yield own.of(ends, measure=measures.BOUNDS, note=f"Γ = {gamma:g}")
    if gap := groups.gap:
        first, second = table["group"][groups.compared]
        named = replace(blank, measure=measures.GAP, group=f"{second} less {first}")
        yield named.of(gap.interval, p=groups.own_p, standard_error=gap.error)
    else:
        note = "" if groups.compared else "the groups cannot be compared"
        yield replace(blank, measure=measures.INTERACTION, p=groups.own_p, note=note)

"""The part of a result that is handed over: its tables, and its bounds under hidden confounding."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields, replace

import numpy as np
import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import GROUPS
from cdite_core.analysis.tables import estimates as measures
from cdite_core.analysis.tables.baseline import baseline, flow
from cdite_core.analysis.tables.estimates import TableLine, blank_line, outcome_lines
from cdite_core.data.reading.cells.scales import scored
from cdite_core.data.reading.table import as_read
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.decisions.groups.group_effects import TOO_FEW
from cdite_core.errors import InputError
from cdite_core.plots.gamma_bounds import SENSITIVITY_READING, sensitivity_figure
from cdite_core.plots.style import Picture
from cdite_core.result.part import BUT_AMONG, OF_AVERAGES, Part, cached
from cdite_core.sentences.of_arms import shows_every_arm
from cdite_core.sentences.of_groups import Groups
from cdite_core.sentences.printed_tables import (
    Printed,
    Section,
    baseline_table,
    flow_table,
    results_table,
)
from cdite_core.takeaway.report import APPENDIX_LINES
from cdite_core.wording import joined, listed


class Tables(Part):
    @property
    def sections(self) -> list[Section]:
        """The outcome, each further one, then each prespecified column. None without an answer."""
        if self.result.average is None:
            return []
        groups = self.result.groups.prespecified
        return [*self.outcomes(), *(Section(g.words, [*self._group_lines(g)]) for g in groups)]

    @cached(*OF_AVERAGES, GROUPS)
    def outcomes(self) -> list[Section]:
        analysis = self.analysis
        main = Section(analysis.words, self._lines(analysis))
        return [main, *map(self._further, analysis.study.roles.also)]

    def _lines(self, analysis: Analysis) -> list[TableLine]:
        contrasts = [analysis]
        if shows_every_arm(analysis):
            others = [analysis.between(0, arm) for arm in range(1, len(analysis.study.arms))]
            contrasts = [*others, analysis] if analysis.pair[0] else others
        return [*measures.factor_lines(analysis), *outcome_lines(contrasts, self.query.gamma)]

    def _further(self, name: str) -> Section:
        """Its own checks are made too, and it names the doubts that the study does not have."""
        analysis, words = self.analysis, self.analysis.words
        blank = replace(blank_line(self.analysis, measures.DIFFERENCE), outcome=name)
        try:
            further = self.analysis.further(name)
        except InputError as error:
            lines = [replace(blank, note="it cannot be fitted")]
            return Section(words, lines, f"As for {words.in_sentence(name)}: {error.sentence}")
        if why := review.why_no_answer(further):
            return Section(words, [replace(blank, note=why.brief)])
        known = {each.key for each in review.doubts(analysis)}
        own = [each for each in review.doubts(further) if each.key not in known]
        doubts = [words.reword(each.stated) for each in own]
        figures = f"The figures for {words.in_sentence(name)}"
        doubt = f"{figures} are in doubt. {' '.join(doubts)}"
        scale = None if further.words.points else scored(as_read(further.study.table), name)
        note = scale[1] if scale else ""
        asked = question.columns if (question := review.open_question(further)) else ()
        if leans := [
            words.in_sentence(each) for each in asked if each not in review.influences(analysis)
        ]:
            note += f" {figures} lean on {joined(leans)} having come first."
        lines = [line for line in self._lines(further) if line.measure != measures.TAKE_UP]
        return Section(further.words, lines, doubt if doubts else "", note.strip())

    @property
    def results(self) -> pd.DataFrame:
        lines, verdict = [], self.result.verdict.name
        for section in self.sections:
            own = {
                "unit": section.words.unit.strip(),
                "event": section.words.study.roles.event or "",
                "among": self.analysis.among,
                "verdict": "in doubt" if section.doubt else verdict,
            }
            lines += [asdict(line) | own for line in section.lines]
        names = [*(each.name for each in fields(TableLine)), "unit", "event", "among", "verdict"]
        table = pd.DataFrame(lines, columns=names).astype({"people": "Int64", "events": "Int64"})
        table["unit"] = table["unit"].where(table["measure"].isin(measures.IN_UNITS), "")
        return table

    @property
    @cached(*BUT_AMONG)
    def baseline(self) -> pd.DataFrame:
        return baseline(self.analysis)

    @property
    @cached(*BUT_AMONG)
    def flow(self) -> pd.DataFrame:
        return flow(self.analysis)

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """By their names in the export."""
        found = {"effects": self.results, "baseline": self.baseline, "flow": self.flow}
        if self.result.average and (trends := self.analysis.trends):
            found["trends"] = trends.table
        return {name: table for name, table in found.items() if len(table)}

    def printed_results(self) -> Printed:
        return results_table(self.analysis, self.query, self.sections)

    def printed_baseline(self, most: int = APPENDIX_LINES, withheld: Sequence[str] = ()) -> Printed:
        """In about `most` lines. If it has to leave some covariates out, it says so."""
        table, roles = self.baseline, self.analysis.study.roles
        leans = self.result.checks.influences
        gaps = table["gap_before"].abs().fillna(0).groupby(table["covariate"], sort=False)
        sizes, shown = gaps.size(), list[str]()
        first = sizes.index.isin([*leans, *self.query.prespecified, roles.strata])
        for name in (
            (gaps.max() / sizes + 1e6 * first).sort_values(ascending=False, kind="stable").index
        ):
            if sizes[name] <= most or not shown:
                most, shown = most - sizes[name], [*shown, name]
        own = table["covariate"].isin(shown) & ~table["covariate"].isin(withheld)
        printed = baseline_table(self.analysis, table[own])
        if len(shown) < len(sizes):
            printed.notes.append(
                f"These are {len(shown):,} of the {len(sizes):,} covariates: those that the "
                "results lean on, and those with wide gaps. The export's baseline.csv has them all."
            )
        if withheld:
            names = listed(map(self.analysis.words.name, withheld))
            printed.notes.append(f"Not shown, since their values may identify people: {names}.")
        return printed

    def printed_flow(self) -> Printed:
        return flow_table(self.analysis, self.flow)

    def sensitivity_picture(self) -> Picture:
        return Picture(sensitivity_figure(self.analysis, self.query), SENSITIVITY_READING)

    def _group_lines(self, groups: Groups) -> Iterator[TableLine]:
        table, gamma = groups.table, groups.gamma
        blank = replace(blank_line(self.analysis, measures.IN_GROUP), column=groups.column)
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

"""The tables as they are printed, the same on the page, in the report and in its Word file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.tables import estimates as measures
from cdite_core.analysis.tables.baseline import ANALYSED, IN_FILE, LEFT_OUT, OF_THOSE, YEAR
from cdite_core.analysis.tables.estimates import TableLine
from cdite_core.data.reading.cells.labels import YES
from cdite_core.data.words import Words
from cdite_core.decisions.groups.variation import LEVEL
from cdite_core.sentences.of_arms import arm_effects
from cdite_core.sentences.whom import whom_of
from cdite_core.wording import capitalised, decimals_for, fixed, p_text, rounded

_ADJUSTED = "Adjusted (95% interval)"
_RATIOS = (measures.RISK_RATIO, measures.ODDS_RATIO)
_OF_RISKS = (measures.RISK, measures.RISK_DIFFERENCE, *_RATIOS, measures.NEEDED)
_EFFECTS = (measures.DIFFERENCE, measures.RISK_DIFFERENCE)
_OF_FACTORS = (measures.MAIN_EFFECT, measures.OF_FACTORS)


class Row(NamedTuple):
    """A heading has one cell, and spans the table."""

    cells: tuple[str, ...]
    kind: Literal["plain", "heading", "lead", "level"] = "plain"


@dataclass(frozen=True)
class Printed:
    """All of it is plain text."""

    title: str
    header: tuple[str, ...]
    rows: list[Row]
    notes: list[str]

    def as_lines(self) -> list[str]:
        """The table of results, for a console."""
        found: list[str] = []
        for (label, *cells), kind in self.rows:
            if kind == "heading":
                found.append(f"{label}.")
                continue
            named = dict(zip(self.header[1:], cells, strict=True))
            figure = named.pop(_ADJUSTED)
            parts = [
                figure,
                *(
                    f"{name if name == 'SE' else name.lower()} {cell}"
                    for name, cell in named.items()
                    if cell
                ),
            ]
            found.append(f"- {label}: {', '.join(filter(None, parts))}.")
        return found


@dataclass(frozen=True)
class Section:
    """The lines of one outcome or of one column's groups, in the `words` of their own study."""

    words: Words
    lines: list[TableLine]
    doubt: str = ""
    note: str = ""


def results_table(analysis: Analysis, query: Query, sections: list[Section]) -> Printed:
    rows = [row for section in sections for row in _rows(section)]
    header: tuple[str, ...] = ("", "People", "Events", "Unadjusted", _ADJUSTED, "SE", "p")
    lines = [line for section in sections for line in section.lines]
    if all(line.events is None for line in lines):
        header, rows = header[:2] + header[3:], [Row(c[:2] + c[3:], kind) for c, kind in rows]
    notes = [
        *_about_results(analysis, query, lines),
        *(f"{e.note} {e.doubt}".strip() for e in sections),
    ]
    return Printed("Each arm, and the effect", header, rows, [*filter(None, notes)])


def _rows(section: Section) -> Iterator[Row]:
    words, heading = section.words, ""
    for line in section.lines:
        if heading != (heading := _heading(words, line)):
            yield Row(
                (heading + (" (in doubt: see the note)" if section.doubt else ""),), "heading"
            )
        like = (e for e in section.lines if _in_points(words, e) == _in_points(words, line))
        effect = next((e for e in like if e.measure in _EFFECTS), None) or section.lines[0]
        counts = (f"{n:,}" if n is not None else "" for n in (line.people, line.events))
        # The ratios test what the difference does, so only it has a p-value in print.
        tested = line.measure in (*_EFFECTS, *_OF_FACTORS, measures.GAP, measures.INTERACTION)
        p = p_text(line.p) if tested and not np.isnan(line.p) else ""
        cells = (_label(words, line), *counts, *_figures(words, line, effect), p)
        is_under = line.measure == measures.BOUNDS
        yield Row(cells, "lead" if line.measure in _EFFECTS else "level" if is_under else "plain")


def _heading(words: Words, line: TableLine) -> str:
    roles = words.study.roles
    if line.measure in _OF_FACTORS:
        return f"Each factor's effect on {words.level_axis}" + (
            ", in points" if words.points else ""
        )
    if line.column:
        of = f" on {words.name(roles.outcome)}" if roles.also else ""
        if words.study.several:
            of += f" of {words.arm_title(words.pair[1])}"
        unit = ", in points" if words.points else ""
        return f"The effect{of} by {words.name(line.column)}{unit}"
    if line.outcome != roles.outcome:  # it could not be fitted
        return words.name(line.outcome)
    if roles.status is not None:
        if line.measure in _OF_RISKS:
            return f"Risk of {words.ending} before {roles.horizon:,.10g}{words.unit}"
        return f"Mean of {words.outcome}" + (f", in{words.unit}" if words.unit else "")
    if words.points:
        yes = roles.event or f"{words.study.outcome.max():g}"
        return f"Risk of {words.name(roles.outcome)}" + (
            f" = {yes}" if yes.casefold() not in YES else ""
        )
    return (
        f"Mean {'change in' if words.study.design.outcome_is_change else 'of'} {words.level_axis}"
    )


def _label(words: Words, line: TableLine) -> str:
    arms, measure = words.study.arms, line.measure
    if measure in _OF_FACTORS:
        return f"{capitalised(measure)}: {line.column}"
    if not line.control:
        return words.arm_title(arms.index(line.arm))
    if line.column and measure != measures.BOUNDS:
        return {measures.IN_GROUP: line.group, measures.GAP: f"Gap: {line.group}"}.get(
            measure, "Test of interaction"
        )
    if measure in _EFFECTS:
        treated, control = (words.arm_title(arms.index(arm)) for arm in (line.arm, line.control))
        pair = f": {treated} against {control}" if words.study.several else ""
        return f"Difference{', in points' if _in_points(words, line) else ''}{pair}"
    return {
        measures.BOUNDS: f"Bounds at {line.note}",
        measures.RATIO_OF_MEANS: f"Lift (ratio of {'rates' if words.study.roles.per else 'means'})",
        measures.NEEDED: f"Number needed to treat, {line.note}",
        measures.TAKE_UP: "Difference in take-up, in points",
    }.get(measure, capitalised(measure))


def _in_points(words: Words, line: TableLine) -> bool:
    return words.points or line.measure in (*_OF_RISKS, measures.TAKE_UP)


def _figures(words: Words, line: TableLine, effect: TableLine) -> tuple[str, str, str]:
    """The plain figure, the adjusted one with its interval, and the standard error."""
    measure, values = (
        line.measure,
        np.array([line.unadjusted, line.estimate, line.lower, line.upper]),
    )
    if np.isnan(line.estimate) and measure != measures.BOUNDS:
        return "", line.note and f"None: {line.note}", ""
    error = ""
    if measure in _RATIOS:
        texts = [fixed(v, 2) if 0.01 <= v < 100 else rounded(v, 2) for v in values]
    elif measure == measures.RATIO_OF_MEANS:
        lifts = 100 * (values - 1)
        decimals = _decimals(lifts[1], lifts[3] - lifts[2], of_percent=True)
        texts = [f"{'+' if v > 0 else ''}{fixed(v, decimals)}%" for v in lifts]
    elif measure == measures.NEEDED:
        texts = [rounded(np.ceil(v - 1e-9)) for v in values]
    else:
        scale = 100 if _in_points(words, line) else 1
        like = line if measure == measures.TAKE_UP else effect
        decimals = _decimals(scale * like.estimate, scale * (like.upper - like.lower), scale > 1)
        texts = [fixed(scale * v, decimals) for v in values]
        error = (
            "" if np.isnan(line.standard_error) else fixed(scale * line.standard_error, decimals)
        )
        texts[:2] = [text + ("%" if measure == measures.RISK else "") for text in texts[:2]]
    plain, middle, lower, upper = texts
    ends = (
        f"{lower} or more" if measure == measures.NEEDED and upper == "∞" else f"{lower} to {upper}"
    )
    adjusted = ends if measure == measures.BOUNDS else f"{middle} ({ends})"
    doubt = (
        f"; {line.note}" if line.note and measure in (measures.IN_GROUP, measures.TAKE_UP) else ""
    )
    return "" if np.isnan(line.unadjusted) else plain, adjusted + doubt, error


def _decimals(estimate: float, width: float, of_percent: bool = False) -> int:
    """Three figures of the width, or about two in per cent; and a decimal under 100.

    >>> _decimals(35.8, 110), _decimals(1794, 2600), _decimals(0.19, 0.27)
    (1, 0, 3)
    """
    if not 0 < width < math.inf:
        return 2
    return max(decimals_for(width * (5 if of_percent else 1)), int(abs(estimate) < 100))


def _each_has_its_own(analysis: Analysis) -> bool:
    """Whether its contrasts may set different people aside."""
    return analysis.study.several and not analysis.estimand.is_everyone


def _about_results(analysis: Analysis, query: Query, lines: list[TableLine]) -> Iterator[str]:
    roles, shown = analysis.study.roles, {line.measure for line in lines}
    whom = str(whom_of(analysis, 0 if _each_has_its_own(analysis) else None))
    if analysis.study.several and analysis.among == "treated" and not analysis.pair[0]:
        whom = "each treated arm's own people"
    if _each_has_its_own(analysis) and arm_effects(analysis)["set_aside"].any():
        whom += ", short of those whom each comparison sets aside"
    sizes = {(line.arm, line.people) for line in lines if line.arm and not line.control}
    if len(sizes) > len(dict(sizes)):
        whom += "; and for a further outcome, about those who have it"
    yield (
        f"Adjusted figures allow for the covariates, and are about {whom}"
        + ". Counts and unadjusted figures are of those with an outcome"
        + (", by Kaplan-Meier" if analysis.study.seen.censored.any() else "")
        + (", and only the counts ignore the weights" if roles.weight or roles.per else "")
        + ". SE is the standard error"
        + (
            f", which allows for the groups of {analysis.words.in_sentence(str(roles.cluster))}"
            if roles.cluster is not None
            else ""
        )
        + "."
    )
    if analysis.study.several:
        yield "The comparisons' intervals and p-values allow for their number."
    if measures.MAIN_EFFECT in shown:
        yield (
            "A main effect sets any dose of a factor against none, over the other factors' levels. "
            "An interaction is how much it changes with the other factor. Each stands by itself."
        )
    if count := len(roles.also) + bool(roles.also):
        yield (
            f"There are {count} outcomes, and no interval allows for the others. To keep the "
            f"chance of any false finding at 5%, a p-value must be under {LEVEL / count:.2g}."
        )
    if count := len(query.prespecified):
        many = f", with no allowance for the other{'s' if count > 2 else ''}" if count > 1 else ""
        yield f"The groups were chosen beforehand, so each column is tested by itself{many}."
    if measures.COMPLIERS in shown:
        yield (
            "Compliers take it up just when offered. Their figure assumes that the offer put "
            "nobody off, and acted only through take-up. All others are about the offer."
        )
    if any(line.measure == measures.NEEDED and np.isinf(line.upper) for line in lines):
        yield 'Where a number needed is "or more", the effect may be zero or go the other way.'


def baseline_table(analysis: Analysis, table: pd.DataFrame) -> Printed:
    """`table` has some or all lines of `baseline`."""
    study, words, rows = analysis.study, analysis.words, []
    for name, own in table.groupby("covariate", sort=False):
        is_heading = len(own) > 1 and own["level"].iloc[0] not in ("", YEAR)
        if is_heading:
            rows.append(Row((words.name(name), *[""] * (len(study.arms) + 2))))
        for at, line in enumerate(own.to_dict("records")):
            level, is_share = line["level"], line["level"] not in ("", YEAR)
            label = words.name(name) + {"": "", YEAR: f" {YEAR}"}.get(level, f" = {level}")
            gaps = (line[f"gap_{when}"] for when in ("before", "after"))
            cells = (
                *_summaries(line, study.arms, is_share),
                *("" if np.isnan(gap) else f"{gap:z.2f}".replace("-", "−") for gap in gaps),
            )
            below = is_heading or at > 0
            rows.append(Row((level if below else label, *cells), "level" if below else "plain"))
    arms = (f"{words.arm_title(arm)} (n = {size:,})" for arm, size in enumerate(study.sizes))
    treated, control = (words.arm_title(arm) for arm in reversed(words.pair))
    aside = analysis.estimand.population.set_aside.any()
    notes = [
        "Cells hold a mean (SD), or a count (share)"
        + ("; only the counts ignore the weights" if study.roles.weight or study.roles.per else "")
        + f". A gap is the standardised mean difference, {treated} less {control}, before and "
        f"after weighting each arm to resemble {words.whom(analysis.among)}"
        + (" and leaving out those set aside" if aside else "")
        + ". It takes a missing number at the median, and pulls in far outliers."
    ]
    return Printed("The covariates by arm", ("", *arms, "Gap before", "Gap after"), rows, notes)


def _summaries(line: dict, arms: tuple[str, ...], is_share: bool) -> list[str]:
    if is_share:
        return [f"{line[f'people_{a}']:,} ({line[f'mean_{a}']:.1%})" for a in arms]
    spread = max(np.nan_to_num([line[f"sd_{arm}"] for arm in arms]))
    decimals = max(decimals_for(spread) - (spread < 10), 0) if spread else 2
    texts = (
        "{} ({})".format(*(fixed(line[f"{part}_{arm}"], decimals) for part in ("mean", "sd")))
        for arm in arms
    )
    return [text.replace(",", "", line["level"] == YEAR) for text in texts]


def flow_table(analysis: Analysis, table: pd.DataFrame) -> Printed:
    study, rows = analysis.study, []
    unit = "people" if study.roles.count else "rows" if study.selection.rows else study.design.unit
    for step, reason, *counts in table.itertuples(index=False):
        label = {
            IN_FILE: f"{unit.capitalize()} in the file",
            LEFT_OUT: f"Left out: {reason}",
            ANALYSED: "Analysed",
            OF_THOSE: f"Of those, {reason}",
        }[step]
        cells = (label, *("" if pd.isna(count) else f"{count:,}" for count in counts))
        rows.append(Row(cells, "level" if reason else "lead" if step == ANALYSED else "plain"))
    arms = map(analysis.words.arm_title, range(len(study.arms)))
    return Printed("From the file to the analysis", ("", "All", *arms), rows, [])

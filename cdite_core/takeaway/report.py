"""One HTML file that opens offline."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cdite_core.analysis import Analysis, Query
from cdite_core.analysis.identity import row_names
from cdite_core.analysis.plan import plan_of
from cdite_core.decisions.average import plain_mean
from cdite_core.diagnostics import Diagnosis
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.effects.registry import STANDINGS
from cdite_core.effects.standing import ASSUMES_LUCK, ESTIMATED, Standing
from cdite_core.estimator import fit_of
from cdite_core.plots.arms import ARMS_READING, SHARES_READING, arms_figure, shares_figure
from cdite_core.plots.chances import HUNDRED_READING, hundred_figure
from cdite_core.plots.decisions import GAIN_READING, gain_figure
from cdite_core.plots.diagnostics import diagnostic_figures
from cdite_core.plots.everyone import everyone_figure, everyone_reading
from cdite_core.plots.groups import CURVE_READING, GROUPS_READING, curve_figure, groups_figure
from cdite_core.plots.leaning import LEANING_READING, leaning_figure
from cdite_core.plots.person import JOINT_READING, every_arm_figure, person_figure, person_reading
from cdite_core.plots.style import TREATED
from cdite_core.plots.survival import SURVIVAL_READING, survival_figure
from cdite_core.sentences.answer import answer
from cdite_core.sentences.arms import (
    arm_effects,
    best_arms_story,
    other_chances,
    person_in_every_arm,
)
from cdite_core.sentences.diagnosis import diagnosis_of
from cdite_core.sentences.groups import groups_asked, what_stands_out
from cdite_core.sentences.intervals import (
    cautions,
    has_chances,
    outcome_notes,
    overview,
    rows_among,
    span,
)
from cdite_core.sentences.person import (
    assumed_ends,
    chances_headline,
    chances_story,
    luck_story,
    middle_position,
    own_standing,
    person_story,
    unusual_outcome,
)
from cdite_core.sentences.plan import plan_sentences
from cdite_core.study.arm_curves import arm_curves
from cdite_core.study.words import Words
from cdite_core.wording import one_line, rounded

_STYLE = f"""
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: #fff; overflow-wrap: anywhere }}
.answer {{ font-size: 1.2rem }}
h2 {{ margin-top: 2.2rem }}
figure {{ margin: 1rem 0; break-inside: avoid }}
figcaption {{ color: #555; font-size: .9rem }}
th, td {{ text-align: left; vertical-align: top; padding: .25rem 1rem .25rem 0;
  border-bottom: 1px solid #ddd }}
th {{ min-width: 9rem }}
table {{ border-collapse: collapse }}
.warning {{ border-left: 4px solid {TREATED}; padding-left: .8rem }}
"""


def report(analysis: Analysis, query: Query, rows: pd.DataFrame) -> str:
    """`rows` are those of `analysis.rows(query)`."""
    roles, words = analysis.study.roles, analysis.words
    cause = (not analysis.study.several and words.arm_names[1]) or words.name(roles.treatment)
    title = escape(f"The effect of {cause} on {words.name(roles.outcome)}, person by person")
    diagnosis = diagnosis_of(analysis, query)
    verdict = analysis.verdict(query)
    standing = verdict.standing(STANDINGS["observed"])
    parts = [
        _paragraphs([" ".join(answer(analysis, query))], "answer"),
        *_arms(analysis, query),
        *_verdict(analysis, verdict),
        *_results(analysis, query, rows_among(rows, analysis, query), standing),
        *_survival(analysis),
        *_groups(analysis, query),
        *_plan(analysis, query),
        *_assumptions(query, standing, words),
        *_diagnostics(diagnosis, words),
        *_data(analysis),
        *_settings(analysis, query),
    ]
    body = "\n".join(parts)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>\n"
        f"<body><h1>{title}</h1>\n{body}\n</body></html>\n"
    )


def _arms(analysis: Analysis, query: Query) -> Iterator[str]:
    if analysis.study.several:
        words = analysis.words
        yield _figure(arms_figure(arm_effects(analysis, query.among), words), ARMS_READING)
        yield _paragraphs([f"Unless it names other arms, the rest is about {words.contrast}."])


def _verdict(analysis: Analysis, verdict: Verdict) -> Iterator[str]:
    first, *others = verdict.lines()
    yield f"<p><b>{escape(first)}</b></p>"
    for line in others:
        yield _paragraphs([line], "text" if line.startswith("Note") else "warning")
    review = analysis.review_among(verdict.among)
    yield "<h2>What the answer leans on</h2>" + _paragraphs([review.leaning])
    yield _figure(leaning_figure(review.leant_on, analysis.words.points), LEANING_READING)


def _results(
    analysis: Analysis, query: Query, rows: pd.DataFrame, standing: Standing
) -> Iterator[str]:
    study, words = analysis.study, analysis.words
    yield f"<h2>Individuals</h2><p>Individual intervals: <b>{standing.name}</b>.</p>"
    yield _paragraphs([" ".join(overview(rows, analysis, query))])
    yield _paragraphs(cautions(rows))
    yield _figure(everyone_figure(rows, words, query.lower_is_better), everyone_reading(rows))

    fitted = rows.loc[analysis.people(query.among).intersection(analysis.compared)]
    middle = middle_position(fitted)
    row = fitted.iloc[middle]
    person = analysis.explain(analysis.compared.get_loc(row.name), query)
    yield f"<h3>The person in the middle: {escape(row_names(fitted.iloc[[middle]]).iloc[0])}</h3>"
    if has_chances(row):
        told = [chances_headline(row, analysis), chances_story(person, row, analysis)]
        told[1:1] = [other_chances(analysis, fitted.index[middle])] if study.several else []
        yield _paragraphs([" ".join([*told, ESTIMATED.meaning])])
        if not study.several:
            yield _figure(hundred_figure(row, person, words), HUNDRED_READING)
    told = [person_story(person, row, analysis)]
    told.append(f"So their effect is {span(row['lower'], row['upper'], words.unit)}.")
    if not np.isnan(row["own_coverage"]):
        told.append(f"That {own_standing(person, query.alpha)[0]}.")
    told.append(unusual_outcome(person))
    told += [chances_headline(row, analysis)] * (not has_chances(row))
    if assumed := assumed_ends(row):
        told += [luck_story(row, query, words.unit), ASSUMES_LUCK.meaning]
    if study.several:
        every = person_in_every_arm(analysis, fitted.index[middle], query)
        told.append(best_arms_story(every, words, query))
        figure = every_arm_figure(person, every, words, assumed=assumed)
    else:
        figure = person_figure(person, words.axis, assumed=assumed, arm_names=words.arm_names)
    yield _paragraphs([" ".join(told)])
    yield _figure(figure, person_reading(person, has_chances(row)) + JOINT_READING * study.several)


def _survival(analysis: Analysis) -> Iterator[str]:
    if curves := arm_curves(analysis.study):
        yield "<h2>The arms over time</h2>"
        yield _figure(survival_figure(curves, analysis.words), SURVIVAL_READING)


def _groups(analysis: Analysis, query: Query) -> Iterator[str]:
    yield "<h2>Groups</h2>" + _paragraphs([what_stands_out(analysis, query)])
    if groups := groups_asked(analysis, query):
        yield _paragraphs([groups.sentence]) + _paragraphs(
            filter(None, [groups.warning]), "warning"
        )
        yield _figure(groups_figure(groups), GROUPS_READING)
        yield _paragraphs([*groups.lines(), *groups.caveats])
        if groups.curve is not None:
            yield _figure(curve_figure(groups), CURVE_READING)


def _plan(analysis: Analysis, query: Query) -> Iterator[str]:
    if query.wants_plan:
        yield "<h2>Whom to treat</h2>" + _paragraphs(plan_sentences(analysis, query))
        plan, words = plan_of(analysis, query), analysis.words
        if analysis.study.several:
            yield _figure(shares_figure(plan, words), SHARES_READING)
        yield _figure(gain_figure(plan, words.axis, words.points), GAIN_READING)


def _assumptions(query: Query, standing: Standing, words: Words) -> Iterator[str]:
    yield "<h2>Assumptions</h2>"
    yield _paragraphs([standing.meaning])
    if query.within is not None:
        yield _paragraphs([f"The guarantee holds within each group of {words.say(query.within)}."])
    if query.gamma > 1:
        allowance = f"move a person's odds of treatment by a factor of up to {query.gamma:g}"
        yield _paragraphs([f"The intervals allow for hidden confounding that can {allowance}."])


def _diagnostics(diagnosis: Diagnosis, words: Words) -> Iterator[str]:
    yield "<h2>Diagnostics</h2>"
    yield _paragraphs([diagnosis.width_reason])
    yield _table(
        (
            each.title,
            ("Warning. " if each.grave else "Note. ") * (not each.ok)
            + words.reword(f"{each.message} {each.advice}"),
        )
        for each in diagnosis.findings
    )
    grouped_by = words.name(diagnosis.evenness.covariate)
    for title, figure, reading in diagnostic_figures(diagnosis, words.axis, grouped_by):
        yield f"<h3>{escape(title)}</h3>{_figure(figure, reading)}"


def _data(analysis: Analysis) -> Iterator[str]:
    study = analysis.study
    table, outcome, words = study.table, study.outcome, analysis.words
    used = (study.roles.treatment, study.roles.outcome, *study.covariates)
    renamed = [f"{words.name(c)} ({c})" for c in used if words.name(c) != c]
    means = [plain_mean(fit_of(analysis.model).training, arm) for arm in (0, 1)]
    yield "<h2>Data</h2>"
    yield _table(
        {
            "File": table.name,
            "SHA-256": table.digest,
            "Rows": f"{len(table.frame):,}, of which {len(outcome):,} were fitted",
            "Outcome": f"{words.axis}, from {span(outcome.min(), outcome.max())}",
            "Mean outcome": f"{rounded(means[1])} if treated and {rounded(means[0])} if not, "
            "before any adjustment" + ", by Kaplan-Meier to the horizon" * bool(study.roles.status),
            "Clusters": study.roles.cluster or "none",
            "Survey weights": study.roles.weight or "none",
            "Covariates": ", ".join(map(words.name, study.covariates)),
            "Said to be settled before the treatment": ", ".join(
                map(words.name, study.roles.settled)
            )
            or "none",
            **({"Names, and their columns": ", ".join(renamed)} if renamed else {}),
        }.items()
    )
    yield _paragraphs([*table.notes, *study.notes, *outcome_notes(analysis)])


def _settings(analysis: Analysis, query: Query) -> Iterator[str]:
    settings = analysis.settings(query)
    chosen = asdict(query) | asdict(settings.fit)
    for name in ("method", "rho", "above"):  # for new people, who are not in the report
        del chosen[name]
    by_arm = chosen.pop("chances") | dict(settings.roles.chance_columns)
    known = settings.roles.propensity or settings.fit.propensity or _by_arm(by_arm)
    chosen |= {"propensity": known or "estimated", "costs": _by_arm(query.costs)}
    chosen["contrast"] = " against ".join(query.contrast) or None
    chosen["made with"] = ", ".join(map(" ".join, settings.made_with.items()))
    yield "<h2>Settings</h2>"
    yield _table((name.replace("_", " "), v) for name, v in chosen.items() if v is not None)


def _by_arm(values: Mapping[str, object]) -> str | None:
    return ", ".join(f"{arm}: {value}" for arm, value in values.items()) or None


def escape(text: object) -> str:
    return html.escape(one_line(text))


def _paragraphs(texts: Iterable[str], kind: str = "text") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts)


def _table(lines: Iterable[tuple[str, object]]) -> str:
    cells = (f"<tr><th>{escape(name)}</th><td>{escape(str(v))}</td></tr>" for name, v in lines)
    return f"<table>{''.join(cells)}</table>"


def _figure(figure: go.Figure, reading: str) -> str:
    figure.update_layout(template="plotly_white")
    drawing = figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False})
    return f"<figure>{drawing}<figcaption>{escape(reading)}</figcaption></figure>"

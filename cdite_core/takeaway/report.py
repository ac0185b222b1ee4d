"""One HTML file that opens offline."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cdite_core.analysis import Analysis, Query
from cdite_core.analysis.identity import row_names
from cdite_core.analysis.options import assignment_of
from cdite_core.decisions.average import plain_mean
from cdite_core.diagnostics import Diagnosis
from cdite_core.effects.standing import ASSUMES_LUCK, ESTIMATED, Standing
from cdite_core.estimator import fit_of
from cdite_core.inputs.option import NEW_PEOPLE, options_of
from cdite_core.plots.diagnostics import diagnostic_figures
from cdite_core.plots.style import TREATED
from cdite_core.result.result import Result
from cdite_core.sentences.arms import best_arms_story
from cdite_core.sentences.intervals import cautions, outcome_notes, span
from cdite_core.sentences.person import (
    assumed_ends,
    chances_story,
    interval_headline,
    is_single,
    luck_story,
    own_standing,
    person_story,
    unusual_outcome,
)
from cdite_core.sentences.whom import not_only
from cdite_core.study.assignment import ASSIGNMENTS, LOT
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


def report(result: Result) -> str:
    analysis, query = result.analysis, result.query
    roles, words = analysis.study.roles, analysis.words
    cause = (not analysis.study.several and words.arm_names[1]) or words.name(roles.treatment)
    title = escape(f"The effect of {cause} on {words.name(roles.outcome)}, person by person")
    parts = [
        _paragraphs([" ".join(result.answer)], "answer"),
        *_arms(result),
        *_verdict(result),
        *(_findings(result) if result.average else ()),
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


def _arms(result: Result) -> Iterator[str]:
    if arms := result.groups.arms_picture():
        yield _figure(*arms)
    if result.analysis.study.several:
        contrast = result.analysis.words.contrast
        yield _paragraphs([f"Unless it names other arms, the rest is about {contrast}."])


def _verdict(result: Result) -> Iterator[str]:
    first, *others = result.verdict.lines()
    yield f"<p><b>{escape(first)}</b></p>"
    for line in others:
        yield _paragraphs([line], "text" if line.startswith("Note") else "warning")


def _findings(result: Result) -> Iterator[str]:
    checks, words = result.checks, result.analysis.words
    yield "<h2>What the answer leans on</h2>" + _paragraphs([checks.review.leaning, checks.vouched])
    yield _figure(*checks.leaning_picture())
    yield from (*_individuals(result), *_groups(result), *_plan(result))
    yield from _assumptions(result.query, result.individuals.standing, words)
    yield from _diagnostics(checks.diagnosis, words)


def _individuals(result: Result) -> Iterator[str]:
    analysis, query, people = result.analysis, result.query, result.individuals
    lines, words = people.rows.loc[people.listed], analysis.words
    yield f"<h2>Individuals</h2><p>Individual intervals: <b>{people.standing.name}</b>.</p>"
    yield _paragraphs([" ".join(people.overview(lines)), *cautions(lines)])
    yield _figure(*people.picture(lines))

    card = people.card(label := people.first_shown(lines))
    row, person = card.line, card.person
    yield f"<h3>A person near the middle: {escape(row_names(lines.loc[[label]]).iloc[0])}</h3>"
    if card.chances:
        told = [card.chances_headline, chances_story(person, row, analysis), ESTIMATED.meaning]
        yield _paragraphs([" ".join(told)]) + _figure(*card.chances_picture())
    told = [f"{interval_headline(person, row, words, query.alpha)}."]
    if not np.isnan(row["own_coverage"]) and not is_single(person):
        told.append(f"That {own_standing(person, card.coverage, query.alpha)[0]}.")
    told += [person_story(person, row, analysis), unusual_outcome(person)]
    if assumed_ends(row):
        told += [luck_story(person, row, query, words.unit), ASSUMES_LUCK.meaning]
    if card.every:
        told.append(best_arms_story(card.every, words, query))
    yield _paragraphs([" ".join(told)])
    yield _figure(*card.densities(lower_is_better=query.lower_is_better))
    if curves := people.over_time():
        yield "<h2>The arms over time</h2>" + _figure(*curves)


def _groups(result: Result) -> Iterator[str]:
    yield "<h2>Groups</h2>" + _paragraphs([result.groups.lead])
    if groups := result.groups.chosen:
        forest, *curve = result.groups.pictures(groups.column)
        yield _paragraphs([groups.sentence]) + _paragraphs([groups.warning], "warning")
        yield _figure(*forest) + _paragraphs([*groups.lines(), *groups.caveats])
        yield from (_figure(*each) for each in curve)


def _plan(result: Result) -> Iterator[str]:
    if result.plan:
        policy = result.policy
        scope = not_only(result.analysis, result.query.among, "The plan is")
        yield "<h2>Whom to treat</h2>" + _paragraphs([scope, *policy.sentences])
        if result.analysis.study.several:
            yield _figure(*policy.shares_picture())
        yield _figure(*policy.gain_picture())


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
        for each in sorted(diagnosis.findings, key=lambda each: each.ok)
    )
    grouped_by = words.name(diagnosis.evenness.covariate)
    for title, figure, reading in diagnostic_figures(
        diagnosis, words.axis, grouped_by, words.points
    ):
        yield f"<h3>{escape(title)}</h3>{_figure(figure, reading)}"


def _data(analysis: Analysis) -> Iterator[str]:
    study = analysis.study
    table, outcome, words = study.table, study.outcome, analysis.words
    used = (study.roles.treatment, study.roles.outcome, *study.covariates)
    renamed = [f"{words.name(c)} ({c})" for c in used if words.name(c) != c]
    means = [plain_mean(fit_of(analysis.model).training, arm) for arm in (0, 1)]
    assignment = assignment_of(study.roles, analysis.fit_settings)
    yield "<h2>Data</h2>"
    yield _table(
        {
            "File": table.name,
            "SHA-256": table.digest,
            "Rows": f"{len(table.frame):,}, of which {len(outcome):,} were fitted",
            "Outcome": f"{words.axis}, from {span(outcome.min(), outcome.max())}",
            "Mean outcome": f"{rounded(means[1])} if treated and {rounded(means[0])} if not, "
            "before any adjustment" + ", by Kaplan-Meier to the horizon" * bool(study.roles.status),
            "How the treatment was given": ASSIGNMENTS.get(str(assignment), "not said"),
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
    for name, declared in options_of(query).items():
        if declared.only_for == NEW_PEOPLE:  # who are not in the report
            del chosen[name]
    by_arm = chosen.pop("chances") | dict(settings.roles.chance_columns)
    known = settings.roles.propensity or settings.fit.propensity or _by_arm(by_arm)
    known = known or ("the arms' shares" if settings.roles.assignment == LOT else "estimated")
    chosen |= {"propensity": known, "costs": _by_arm(query.costs)}
    chosen["contrast"] = " against ".join(query.contrast) or None
    chosen["made with"] = ", ".join(map(" ".join, settings.made_with.items()))
    yield "<h2>Settings</h2>"
    yield _table((name.replace("_", " "), v) for name, v in chosen.items() if v is not None)


def _by_arm(values: Mapping[str, object]) -> str | None:
    return ", ".join(f"{arm}: {value}" for arm, value in values.items()) or None


def escape(text: object) -> str:
    return html.escape(one_line(text))


def _paragraphs(texts: Iterable[str], kind: str = "text") -> str:
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text in texts if text)


def _table(lines: Iterable[tuple[str, object]]) -> str:
    cells = (f"<tr><th>{escape(name)}</th><td>{escape(str(v))}</td></tr>" for name, v in lines)
    return f"<table>{''.join(cells)}</table>"


def _figure(figure: go.Figure, reading: str) -> str:
    figure.update_layout(template="plotly_white")
    drawing = figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False})
    return f"<figure>{drawing}<figcaption>{escape(reading)}</figcaption></figure>"

"""What failed, then why the intervals are this wide, then a line for each check that passed."""

import plotly.graph_objects as go
import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis
from cdite_app.views.open_points import offer_undo, show_notes, show_open_points
from cdite_core.plots import diagnostics as plots
from cdite_core.result import Finding
from cdite_core.wording import rounded

open_page("diagnostics")
space = require_analysis("This page checks whether the intervals can be trusted.")
more = (controls.choose_whom, controls.choose_score)
controls.fill_sidebar(
    space, controls.choose_alpha, controls.choose_contrast, controls.choose_among, more=more
)
result = space.result()
checks, study, words = result.checks, result.analysis.study, result.analysis.words
outcome = words.axis
with st.spinner("Checking the fit"):
    found, verdict = checks.diagnosis, result.verdict
figures = plots.check_figures(found, outcome) | {"drivers": plots.drivers_figure(found)}


def show_picture(name: str, figure: go.Figure) -> None:
    show_figure(figure, plots.reading_of(name, found), name.replace(" ", "-"))


def show_groups() -> None:
    covariates = list(study.covariates.columns)
    chosen = space.choices["group by"] = st.selectbox(
        "Group people by",
        covariates,
        covariates.index(space.choices.get("group by", found.evenness.covariate)),
        words.name,
        key=space.key("group-by"),
        help="Numbers are cut into fifths, and rare categories are pooled.",
        width=400,
    )
    groups, name = checks.by_group(chosen), words.name(chosen)
    left, right = st.columns(2, gap="large")
    with left:
        show_picture("group coverage", plots.group_coverage_figure(found, groups, name))
    with right:
        show_picture("group length", plots.group_length_figure(found, groups, name, outcome))


def show_evidence(name: str) -> None:
    if name in figures:
        show_picture(name, figures[name])
    elif name == "groups":
        show_groups()
    elif name == "calibration size":
        sizes = found.calibration_size.table.rename(index=str.capitalize)
        shown = sizes.round({"rows": 0, "effective_rows": 0}).map(rounded)
        names = ["Rows", "After weighting", "Smallest α that bounds all"]
        st.table(shown.set_axis(names, axis=1).rename_axis("Arm"))


def show_failed(finding: Finding) -> None:
    """The verdict above has said most of them, so only their evidence follows."""
    message = words.reword(finding.message)
    is_in_verdict = any(each.code == finding.code for each in verdict.concerns)
    if is_in_verdict and finding.name not in (*figures, "groups", "calibration size"):
        return
    badge = ":orange-badge[warning]" if finding.grave else ":blue-badge[note]"
    st.subheader(f"{finding.title} {badge}", anchor=False, help=checks.about(finding))
    if not is_in_verdict:
        st.markdown(plain(message))
    show_evidence(finding.name)


def show_passed(finding: Finding) -> None:
    badge = ":gray-badge[inconclusive]" if finding.inconclusive else ""
    message = plain(words.reword(finding.message))
    with st.expander(f"**{finding.title}** {badge} :small[{message}]"):
        st.markdown(plain(f"{checks.about(finding)} {words.reword(finding.advice)}"))
        show_evidence(finding.name)


if result.average is None:
    st.markdown("**{}** {}".format(*map(plain, result.answer)))
elif verdict.name:
    st.markdown(f"**{plain(verdict.sentence)}**")
else:
    st.success(plain(verdict.sentence), icon=":material/check_circle:")
show_open_points(space, checks, verdict, expanded=True)
if checks.vouched:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(plain(checks.vouched), width="content")
        offer_undo(space, checks)
show_notes(space, verdict)
if words.arm_names[1]:
    st.caption(plain(f"Below, “treated” means {words.arm(1)}, and “control” {words.arm(0)}."))
for caveat in checks.caveats:
    st.caption(caveat)
for finding in sorted(found.findings, key=lambda each: not each.grave):
    if not finding.ok:
        show_failed(finding)

left, right = st.columns(2, gap="large")
with left:
    st.subheader("Why the intervals are this wide", anchor=False)
    st.markdown(plain(found.width_reason))
if average := result.average:
    with right, st.container(border=True):
        st.metric(
            plain(f"Average effect on {words.level_axis}"),
            plain(words.amounts(average)[0]),
            help="A doubly robust estimate: it adjusts for the covariates through both the outcome "
            "models and the chance of treatment, and holds if either is right. With no adjustment, "
            f"the arms differ by {plain(words.beside(average.unadjusted, average))}.",
        )
        st.markdown(plain(f"For {result.whom}."))
        show_picture("average", plots.average_figure(found, words.level_axis, words.points))

st.subheader("Checks that raise no warning", anchor=False)
if (trends := result.analysis.trends) and trends.is_steady:
    st.markdown(f"**Parallel trends.** {plain(trends.sentence(words))}")
with st.container(gap="xsmall"):
    for finding in sorted(found.findings, key=lambda each: not each.inconclusive):
        if finding.ok:
            show_passed(finding)

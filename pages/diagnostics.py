import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis
from cdite_app.views.verdict import show_notes, show_open_points
from cdite_core.diagnostics.checks import CHECKS
from cdite_core.plots import diagnostics as plots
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
findings = {finding.name: finding for finding in found.findings}


def heading(name: str) -> None:
    finding = findings[name]
    failed = ":orange-badge[warning]" if finding.grave else ":blue-badge[note]"
    badge = ":green-badge[no warning]" if finding.ok else failed
    title = finding.title if name == "drivers" else f"{finding.title} {badge}"
    st.subheader(title, anchor=False, help=CHECKS[name].about)
    st.markdown(plain(words.reword(f"{finding.message} {finding.advice if finding.ok else ''}")))


if verdict.name:
    st.markdown(f"**{plain(verdict.sentence)}**")
else:
    st.success(plain(verdict.sentence), icon=":material/check_circle:")
show_open_points(space, checks, verdict, expanded=True)
show_notes(space, verdict)
if words.arm_names[1]:
    st.caption(plain(f"Below, “treated” means {words.arm(1)}, and “control” {words.arm(0)}."))
if space.query.side != "both" or space.query.gamma != 1:
    st.caption("These checks are of two-sided intervals, with no allowance for hidden confounding.")

left, right = st.columns(2, gap="large")
with left:
    st.subheader("Why the intervals are this wide", anchor=False)
    st.markdown(plain(found.width_reason))
with right, st.container(border=True):
    average = result.average
    st.metric(
        plain(f"Average effect on {outcome}"),
        plain(words.amounts(average)[0]),
        help="A doubly robust estimate: it adjusts for the covariates through both the outcome "
        "models and the chance of treatment, and holds if either is right. With no adjustment, "
        f"the arms differ by {plain(words.beside(average.unadjusted, average))}.",
    )
    st.markdown(plain(f"For {result.whom}."))
    show_figure(
        plots.average_figure(found, outcome, words.points), plots.READINGS["average"], "average"
    )
with left:
    heading("calibration size")
    sizes = found.calibration_size.table.rename(index=str.capitalize)
    names = ["Rows", "After weighting", "Smallest α"]
    shown = sizes.round({"rows": 0, "effective_rows": 0}).map(rounded).set_axis(names, axis=1)
    st.table(shown.rename_axis("Arm"))

figures = plots.check_figures(found, outcome)
for at, (name, figure) in enumerate(figures.items()):
    if at % 2 == 0:
        places = st.columns(2, gap="large")
    with places[at % 2]:
        heading(name)
        show_figure(figure, plots.READINGS[name], name.replace(" ", "-"))
for name in findings:
    if name not in (*figures, "calibration size", "groups", "drivers"):
        heading(name)

heading("groups")
covariates = list(study.covariates.columns)
chosen = st.selectbox(
    "Group people by",
    covariates,
    covariates.index(space.choices.setdefault("group by", found.evenness.covariate)),
    words.name,
    key=space.key("group-by"),
    help="Numbers are cut into fifths, and rare categories are pooled.",
    width=400,
)
space.choices["group by"] = chosen
groups = checks.by_group(chosen)
left, right = st.columns(2, gap="large")
with left:
    figure = plots.group_coverage_figure(found, groups, words.name(chosen))
    show_figure(figure, plots.READINGS["group coverage"], "group-coverage")
with right:
    figure = plots.group_length_figure(found, groups, words.name(chosen), outcome)
    show_figure(figure, plots.READINGS["group length"], "group-length")

heading("drivers")
show_figure(plots.drivers_figure(found), plots.READINGS["drivers"], "drivers")

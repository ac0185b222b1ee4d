import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure
from cdite_app.menu import open_page
from cdite_app.views.guard import require_analysis
from cdite_app.views.verdict import show_notes, show_open_points
from cdite_core.diagnostics import by_group
from cdite_core.effects.among import WHOM
from cdite_core.plots import diagnostics as plots
from cdite_core.sentences.diagnosis import diagnosis_of
from cdite_core.wording import rounded

TOOLTIPS = {
    "overlap": "Whether each person has people like them in both arms, the treated and the "
    "controls. The propensity is their chance of being treated, given their covariates.",
    "balance": "Weighting counts some rows more than others, so that the two arms resemble each "
    "other. Gaps are in standard deviations (SDs), so that any two covariates can be compared.",
    "confounding": "A confounder affects both treatment and outcome. This check looks for what "
    "the covariates hold and the models missed. It cannot see what the file lacks.",
    "randomisation": "In a trial the arms differ only by chance, so adjusting for what came "
    "before the treatment can move the answer only a little.",
    "clusters": "Grouping rows allows for their likeness. It does not adjust for clusters that "
    "treat more people and also fare differently.",
    "follow-up": "Known outcomes stand in for those that were lost, each weighted by one over the "
    "estimated chance that someone like them is followed that long.",
    "unequal loss": "Trimming bounds suppose that the extra people whom one arm kept were its "
    "best, or its worst. They assume that the treatment moved everyone's staying the same way.",
    "calibration size": "Calibration rows are held out from the models, and set the intervals' "
    "width. Unequal weights make them worth fewer. With too few, an interval is unbounded.",
    "coverage": "Coverage is the share of true values that fall inside their interval. A held-out "
    "row played no part in its own range. Effects are never seen, so outcomes are tested instead.",
    "own coverage": "Each person's card says how often their interval holds for people like them. "
    "This tests those figures on outcomes that played no part in their own range.",
    "chances": "Of the people given a chance of 20 in 100, it should happen to about 20 in 100. "
    "Each person's chance comes from models that never saw their outcome.",
    "groups": "Coverage is the share of true values that fall inside their interval. "
    "Every covariate is searched for a group where it falls short.",
    "density fit": "A density is the predicted distribution of a person's outcome. This check is "
    "also known as the probability integral transform (PIT).",
    "drivers": "The expected effect is the model's mean effect for people with the same "
    "covariates.",
}

open_page("diagnostics")
space, analysis = require_analysis("This page checks whether the intervals can be trusted.")
study, words = analysis.study, analysis.words
outcome = words.axis

more = (controls.choose_whom, controls.choose_score)
controls.fill_sidebar(
    space, controls.choose_alpha, controls.choose_contrast, controls.choose_among, more=more
)
model, alpha = analysis.estimator(space.query), space.query.alpha
asked = (alpha, space.query.score, space.query.within, space.query.among)
with st.spinner("Checking the fit"):
    found = space.remember("diagnosis", asked, lambda: diagnosis_of(analysis, space.query))
findings = {finding.name: finding for finding in found.findings}


def heading(name: str) -> None:
    finding = findings[name]
    failed = ":orange-badge[warning]" if finding.grave else ":blue-badge[note]"
    badge = ":green-badge[no warning]" if finding.ok else failed
    title = finding.title if name == "drivers" else f"{finding.title} {badge}"
    st.subheader(title, anchor=False, help=TOOLTIPS[name])
    st.markdown(plain(words.reword(f"{finding.message} {finding.advice if finding.ok else ''}")))


verdict = space.remember("verdict", asked, lambda: analysis.verdict(space.query))
if verdict.name:
    st.markdown(f"**{plain(verdict.sentence)}**")
else:
    st.success(plain(verdict.sentence), icon=":material/check_circle:")
show_open_points(space, analysis, verdict, expanded=True)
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
    average = found.average_effect
    st.metric(
        plain(f"Average effect on {outcome}, for {WHOM[space.query.among]}"),
        plain(words.amounts(average)[0]),
        help="A doubly robust estimate: it adjusts for the covariates through both the outcome "
        "models and the chance of treatment, and holds if either is right. With no adjustment, "
        f"the arms differ by {plain(words.beside(average.unadjusted, average))}.",
    )
    show_figure(
        plots.average_figure(found, outcome, words.points), plots.READINGS["average"], "average"
    )
with left:
    heading("calibration size")
    sizes = found.calibration_size.table.rename(index=str.capitalize)
    names = ["Rows", "After weighting", "Smallest α"]
    shown = sizes.round({"rows": 0, "effective_rows": 0}).map(rounded).set_axis(names, axis=1)
    st.table(shown.rename_axis("Arm"))

followed = {"follow-up": plots.follow_up_figure(found.follow_up)} if found.follow_up else {}
for pair in (
    {"overlap": plots.overlap_figure(found), "balance": plots.balance_figure(found)},
    {
        "coverage": plots.coverage_figure(found),
        "density fit": plots.density_fit_figure(found, outcome),
    },
    {each.finding.name: plots.reliability_figure(found, each) for each in found.reliabilities},
    followed,
):
    for column, (name, figure) in zip(st.columns(2, gap="large"), pair.items(), strict=False):
        with column:
            heading(name)
            show_figure(figure, plots.READINGS[name], name.replace(" ", "-"))

for name in ("confounding", *(finding.name for finding in found.of_design)):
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
groups = space.remember(
    "groups",
    (*asked, chosen),
    lambda: by_group(model, study.covariates[chosen], alpha, study.true_effect),
)
left, right = st.columns(2, gap="large")
with left:
    figure = plots.group_coverage_figure(found, groups, words.name(chosen))
    show_figure(figure, plots.READINGS["group coverage"], "group-coverage")
with right:
    figure = plots.group_length_figure(found, groups, words.name(chosen), outcome)
    show_figure(figure, plots.READINGS["group length"], "group-length")

heading("drivers")
show_figure(plots.drivers_figure(found), plots.READINGS["drivers"], "drivers")

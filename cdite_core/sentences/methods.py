"""A methods paragraph for a paper, and the settings in words. Both say only what was done."""

from collections.abc import Iterator

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query, states_propensity
from cdite_core.analysis.tables.estimates import has_ratio_of_means
from cdite_core.conformal.means.shared_means import PARTS
from cdite_core.conformal.person.causation import Causation
from cdite_core.conformal.stage_one.sets import CORE
from cdite_core.data.assignment import ASSIGNMENTS
from cdite_core.data.notes import gap_in
from cdite_core.data.reading.table import as_read
from cdite_core.data.roles import EVERY_ROW, ONE_ROW, UNKNOWN
from cdite_core.decisions.averages.heavy_tails import HeavyTails, heavy_tails
from cdite_core.version import __version__
from cdite_core.wording import counted, joined, people_count, percent

MOST_LISTED = 12
_ESTIMANDS = {
    "everyone": "average treatment effect",
    "treated": "average treatment effect on the treated",
    "control": "average treatment effect on the controls",
}
_SCORES = {
    "cd": "the estimated conditional density as the conformity score (Wang and Qiao)",
    "cd-local": "a locally calibrated conditional density score (after Wang and Qiao)",
    "wcp-qr": "conformalised quantile regression (Lei and Candès)",
    "wcp": "the conformalised quantiles of an estimated conditional density",
}
_SENSITIVITY = (
    "Sensitivity to unmeasured confounding used the marginal sensitivity model (Tan), with the "
    "sharp bounds of Dorn, Guo and Kallus."
)
_SIDES = {"both": "intervals", "lower": "lower bounds", "upper": "upper bounds"}


def kind_of_study(analysis: Analysis) -> str:
    """With its size, as in "a randomised trial of 602 people"."""
    study, name = analysis.study, analysis.words.in_sentence
    roles, people = study.roles, people_count(sum(study.sizes))
    groups = study.table.frame.loc[study.outcome.index, roles.cluster] if roles.cluster else None
    if groups is not None:
        people += f" in {groups.nunique():,} clusters ({name(str(roles.cluster))})"
    if periods := study.design.periods:
        people += f", over {len(periods):,} periods"
    if not analysis.is_trial:
        return f"{study.design.study_kind} of {people}"
    whole = groups is not None and study.treatment.groupby(groups).nunique().max() == 1
    within = f", stratified by {name(str(roles.strata))}" if roles.strata is not None else ""
    return f"a {'cluster-' if whole else ''}randomised trial of {people}{within}"


def methods(analysis: Analysis, query: Query, explored: bool, bounded: bool) -> str:
    """The last two name if it reports groups that were not prespecified, and bounds under Γ."""
    parts = (_study(analysis, query), _estimation(analysis), _further(analysis, query, explored))
    sentences = [sentence for part in parts for sentence in part]
    if bounded:
        sentences.append(_SENSITIVITY)
    made = f"The analysis used cdite {__version__}"
    seed = "" if analysis.fitted.training.small else f", with seed {analysis.fit_settings.seed}"
    return " ".join(filter(None, [*sentences, _individuals(analysis, query), f"{made}{seed}."]))


def _study(analysis: Analysis, query: Query) -> Iterator[str]:
    study, words = analysis.study, analysis.words
    roles, sizes = study.roles, study.sizes
    arms = [f"{words.arm_title(arm)}: {sizes[arm]:,}" for arm in (*range(1, len(sizes)), 0)]
    yield f"We analysed {kind_of_study(analysis)} ({'; '.join(arms)})."
    yield from _of_rows(analysis)
    yield from study.design.methods(words, analysis.fitted)
    if lost := int((study.left_out == "no outcome").sum()):
        yield f"We excluded {people_count(lost)} with no outcome (a complete-case analysis)."
    scale = "a risk difference" if words.points else "a difference in means"
    scale = "a difference in mean changes" if study.design.outcome_is_change else scale
    scale = "a difference in rates" if roles.per else scale
    if roles.status is not None:
        scale = f"a difference in restricted mean survival time, up to {roles.horizon:,.10g}"
        scale += words.unit
    offer = " of the offer (intention to treat)" if roles.received is not None else ""
    names = [*map(words.in_sentence, study.file_covariates)] or ["nothing"]
    covariates = joined(names) if len(names) <= MOST_LISTED else f"{len(names):,} covariates"
    outcome = words.in_sentence(roles.outcome)
    yield (
        f"We estimated the {_ESTIMANDS[analysis.among]}{offer} on {outcome}, as {scale}, by "
        f"augmented inverse probability weighting (AIPW), adjusting for {covariates}."
    )
    if not analysis.is_trial:
        yield f"This assumes {study.design.identifying_assumption}, positivity and no interference."
    if aside := analysis.estimand.population.members_aside:
        yield f"We set aside {people_count(aside)} in regions of no overlap."


def _of_rows(analysis: Analysis) -> Iterator[str]:
    study, name = analysis.study, analysis.words.in_sentence
    roles = study.roles
    if where := study.selection.where:
        yield f"We used the rows where {analysis.words.reword(where)}."
    if roles.blank_outcome not in (None, UNKNOWN):
        yield f"A blank outcome counted as {roles.blank_outcome}."
    if roles.one_row not in (None, EVERY_ROW):
        own = f"Each {name(roles.id)} had one outcome, " if roles.id else ""
        yield f"{own}{ONE_ROW[str(roles.one_row)].lower()}." if own else "Duplicates were removed."
    for column in roles.complete:
        if count := int((study.left_out == gap_in(column)).sum()):
            yield f"We excluded {people_count(count)} who lacked the confounder {name(column)}."
    if study.sets is not None:
        yield f"The arms were compared within the matched sets of {name(str(roles.strata))}."


def _estimation(analysis: Analysis) -> Iterator[str]:
    study, fitted, settings = analysis.study, analysis.fitted, analysis.fit_settings
    training, roles = fitted.training, study.roles
    logistic = "logistic " if training.space.is_binary else ""
    if training.small:
        learner, folds = f"a Bayesian {logistic or 'linear '}regression", PARTS
    elif settings.reference == "gaussian" and training.space.kind != "discrete":
        learner, folds = "the mean of a classifier's density ratio", len(fitted.folds)
    else:
        learner, folds = f"a blend of ridge {logistic}regression and boosting", len(fitted.folds)
    yield f"The outcome model was {learner}, with {folds}-fold cross-fitting."
    if roles.per and analysis.is_trial:
        yield "The propensity score was each arm's share of the exposure."
    elif states_propensity(roles, settings):
        yield "The propensity score was the known probability of assignment."
    elif analysis.is_trial:
        where = "its stratum" if roles.strata else "the trial"
        yield f"The propensity score was each arm's share of {where}."
    elif training.small:
        yield "The propensity score was a Bayesian logistic regression, with balanced weights."
    else:
        least = min(fold.propensity.limits.min() for fold in fitted.folds)
        yield (
            "The propensity score was a cross-fitted, calibrated blend of ridge logistic "
            f"regression and boosting, truncated at {least:.2g}."
        )
    if study.covariates.isna().any(axis=None):
        yield "Missing covariates had an indicator, and a missing number was set to the median."
    if loss := study.seen.loss:
        yield (
            f"Augmented inverse probability of censoring weighting allowed for {loss}, assumed to "
            "be at random given the covariates and the arm."
        )
    if roles.weight is not None:
        yield f"All averages used the survey weights in {analysis.words.in_sentence(roles.weight)}."
    variance = "cluster-robust variance" if "groups" in study.fit_arguments else "variance"
    basis = f"the influence function's {variance}, with a correction for skew"
    if analysis.words.points or has_ratio_of_means(study):
        basis += ", and those of ratios on the delta method on the log scale"
    yield f"The 95% confidence intervals rest on {basis}."
    if heavy_tails(analysis.estimand.everyone) != HeavyTails():
        yield "They were widened by a generalised pivot, from a lognormal fit to the heavy tail."
    if study.several:
        yield "Bonferroni's correction allowed for the number of comparisons between arms."


def _further(analysis: Analysis, query: Query, explored: bool) -> Iterator[str]:
    roles, name = analysis.study.roles, analysis.words.in_sentence
    if roles.also:
        yield (
            f"Secondary outcomes ({joined([*map(name, roles.also)])}) were analysed in the same "
            "way, with no correction for their number."
        )
    if roles.received is not None:
        yield (
            "The complier average causal effect is the ratio of the offer's effects on the outcome "
            f"and on take-up ({name(roles.received)}), with Fieller's interval. It assumes "
            "monotonicity and the exclusion restriction."
        )
    if query.prespecified:
        yield (
            f"Prespecified subgroups ({joined([*map(name, query.prespecified)])}) each had an "
            "uncorrected test of interaction, on the scale of differences."
        )
    yield (
        "An exploratory search for effect modifiers had Bonferroni's correction"
        + (", and its subgroups were chosen after seeing the data." if explored else ".")
    )


def _individuals(analysis: Analysis, query: Query) -> str:
    is_split = analysis.fitted.is_split
    score = _SCORES[query.score]
    if not is_split:
        own = "the predictive density" if query.score == "cd" else "the standardised residual"
        score = f"{own} of a Bayesian linear regression as the conformity score"
    if query.empty_sets == CORE:
        if query.score == "cd":
            score += ", and a floor on each person's own coverage"
        if Causation.of(analysis.fitted):
            score += (
                ", keeping each person's own outcome unless Tian and Pearl's bound ruled it out"
            )
    within = (
        query.within and f", calibrated within groups of {analysis.words.in_sentence(query.within)}"
    )
    needs_more = "" if analysis.is_trial else analysis.study.design.intervals_assumption
    allowing = f", under Γ = {query.gamma:g}" if query.gamma > 1 else ""
    return (
        f"Individual treatment effects have {percent(1 - query.alpha)} prediction "
        f"{_SIDES[query.side]} by weighted {'split' if is_split else 'full'} conformal inference, "
        f"with {score}{within or ''}{allowing}. Their coverage is marginal"
        + (f", and needs {needs_more}." if needs_more else ".")
    )


def settings_in_words(analysis: Analysis, query: Query) -> dict[str, str]:
    """What the methods leave out, by its title. Choices that were not made have no line."""
    study, words, fit = analysis.study, analysis.words, analysis.fit_settings
    roles, table = study.roles, study.table
    used = (roles.treatment, roles.outcome, *roles.also, *study.covariates)
    given = ASSIGNMENTS.get(str(analysis.assignment), "Not said, so taken to be by choice")
    whose = "each treated arm" if study.several else "the treated"
    chances: dict = {
        whose: roles.propensity or fit.propensity,
        **fit.chances,
        **roles.chance_columns,
    }
    costs = {"any other arm" if query.costs else "a person treated": query.cost, **query.costs}
    rows = len(as_read(table).frame)
    limits = {"at least": fit.outcome_min, "at most": fit.outcome_max}
    direction = "Lower" if query.lower_is_better else "Higher"
    found = {
        "Data file": f"{table.name}, with {counted(rows, 'row')}",
        "Its SHA-256": table.digest,
        "How the treatment was given": given,
        "Stated chance": "; ".join(f"{each} for {arm}" for arm, each in chances.items() if each),
        "Covariates": ", ".join(map(words.name, study.file_covariates)),
        "Said to come before the treatment": ", ".join(map(words.name, roles.settled)),
        "Guesses that were dismissed": ", ".join(map(words.name, roles.as_is)),
        "Names, and their columns": ", ".join(
            f"{words.name(c)} ({c})" for c in used if words.name(c) != c
        ),
        "The outcome": f"Modelled as {analysis.model.outcome_type_}"
        + "".join(f", {end} {value:g}" for end, value in limits.items() if value is not None),
        "The better direction": direction if query.has_direction else "",
        "Individual intervals": f"At most α = {query.alpha:g} of them may miss",
        "Densities": f"A {fit.reference} reference, refined by the {fit.classifier} classifier"
        if analysis.fitted.is_split and analysis.model.outcome_type_ != "discrete"
        else "",
        "Luck that carries over": "" if query.own_rho is None else f"ρ = {query.own_rho:g}",
        "Cost": "; ".join(f"{c:g} for {arm}" for arm, c in costs.items() if c is not None),
        "Value": "" if query.value is None else f"{query.value:g} for {words.one_unit}",
        "Budget": "" if query.budget is None else f"Up to {percent(query.budget)} may be treated",
        "Software": ", ".join(map(" ".join, analysis.settings(query).made_with.items())),
    }
    return {title: text for title, text in found.items() if text}

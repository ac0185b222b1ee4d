"""Shuffle the treatment of real studies, and count how often each finding still appears.

With the treatment shuffled it does nothing for anyone, so every finding is false. The files are
public, and docs/benchmarks.md says where each comes from. Those not in the folder are skipped.
"""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.speed import print_row
from cdite_core import ConformalITE
from cdite_core.analysis import Analysis, FitSettings, Query, review
from cdite_core.analysis.rows.columns import risk_columns
from cdite_core.analysis.tables.estimates import outcome_lines
from cdite_core.conformal.estimator import arms_of, every_arm, fit_of, question_of
from cdite_core.data import Roles, Study, build_study, read_table
from cdite_core.data.checks.dependent_rows import cluster_concern
from cdite_core.data.checks.design_signs.split import split_concern
from cdite_core.data.checks.every_check import DESIGNS
from cdite_core.data.reading.table import with_column
from cdite_core.decisions import (
    confirmed,
    effect_by,
    effect_by_arm,
    effect_summary,
    treatment_plan,
    what_matters,
)
from cdite_core.decisions.averages.average import average_of
from cdite_core.decisions.averages.compliers import complier_effect
from cdite_core.decisions.best_arms import could_be_best
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.assumptions.attrition import check_follow_up
from cdite_core.diagnostics.assumptions.benchmark_gamma import covariate_gammas
from cdite_core.diagnostics.assumptions.confounding import check_confounding
from cdite_core.diagnostics.assumptions.covariate_shift import check_shift
from cdite_core.diagnostics.calibration.coverage import trials
from cdite_core.diagnostics.calibration.reliability import check_own_coverage, check_risks
from cdite_core.diagnostics.checks import failed_for_fit
from cdite_core.sentences.of_groups import groups_by


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STUDIES = {
    "NHEFS.csv": Roles(
        "qsmk",
        "wt82_71",
        covariates=_names("sex race age education smokeintensity smokeyrs exercise active wt71"),
    ),
    "nsw_mixtape.dta": Roles("treat", "re78"),
    "ACTG175.txt": Roles(
        "treat", "cd420", exclude=_names("arms cd496 cd820 r cens days offtrt pidnum")
    ),
    "401k.csv": Roles(
        "e401", "net_tfa", covariates=_names("age inc educ fsize marr twoearn db pira hown")
    ),
    "rhc.csv": Roles(
        "swang1",
        "dth30",
        "RHC",
        exclude=_names("death dthdte lstctdte dschdte sadmdte t3d30 ptid"),
    ),
    "bruhn2016.csv": Roles("treatment", "outcome.test.score", cluster="school"),
    "hillstrom.csv": Roles(
        "segment", "visit", "Womens E-Mail", "No E-Mail", exclude=("conversion", "spend")
    ),
}


# Under a name of their own: a file, and the roles for its outcomes that were not fully seen.
UNSEEN = {
    "NHEFS, drop-outs left out": ("NHEFS.csv", replace(STUDIES["NHEFS.csv"], keep_drop_outs=False)),
    "gbsg": ("gbsg.csv", Roles("hormon", "rfstime", status="status", horizon=1825.0)),
}


# Every arm of these is compared.
SEVERAL = {
    "hillstrom.csv": replace(STUDIES["hillstrom.csv"], treated=None),
    "star.csv": Roles("classk", "tmathssk", control="regular", exclude=("treadssk",)),
}


# For the table of results: two more trials, and the columns that say who took up an offer.
TRIALS = {
    "indo_rct.csv": Roles("rx", "outcome", "1_indomethacin", event="1_yes", exclude=("bleed",)),
    "jobs.csv": Roles(
        "treat",
        "depress2",
        covariates=_names("econ_hard depress1 sex age occp marital nonwhite educ income"),
    ),
}
TAKE_UP = {"jobs.csv": "comply", "401k.csv": "p401"}


def shuffled(study: Study, seed: int, whole: bool = True) -> Study:
    """Clusters swap their treatments `whole`."""
    arm, units = study.treatment, study.fit_arguments.get("groups", study.treatment.index)
    units = units if whole else arm.index
    codes = pd.factorize(units)[0]
    drawn = np.random.default_rng(seed).permutation(arm.groupby(codes).first().to_numpy())
    return replace(study, treatment=pd.Series(drawn[codes], arm.index))


def findings(real: Study, seed: int) -> dict[str, float | None]:
    study, settings = shuffled(real, seed), FitSettings(seed=seed)
    model, people = Analysis.fit(study, settings).model, study.covariates
    summary, plan = effect_summary(model), treatment_plan(model, people)
    fewer = replace(study, covariates=people.iloc[:, 1:])
    other = groups_by(Analysis.fit(fewer, settings), people.columns[0], Query())
    trial = Analysis.fit(study, replace(settings, propensity=study.treatment.mean())).model
    by_cluster = None
    if study.roles.cluster is not None:  # this check needs both arms within clusters
        by_cluster = _fails_by_design(Analysis.fit(shuffled(real, seed, False), settings).model)
    strangers = people.sample(len(people) // 10, replace=True, random_state=seed)
    risks = risk_columns(model)
    decided = bool(risks["decided_min"].any()) if "decided_min" in risks else None
    own = check_own_coverage(fit_of(model), trials(model, 0.1, stated=True))
    stated = check_risks(fit_of(model))
    followed = check_follow_up(Estimand(fit_of(model)))
    treated = effect_summary(model, "treated")
    groups = pd.concat([effect_by(model, column) for _, column in people.items()]).dropna()
    return {
        "An average effect": summary.average.lower > 0 or summary.average.upper < 0,
        "An effect on the treated": treated.average.lower > 0 or treated.average.upper < 0,
        "Some of the treated helped": treated.helped.lower > 0,
        "Some helped": summary.helped.lower > 0,
        "Some harmed": summary.harmed.lower > 0,
        "It varies": summary.varies,
        "A covariate stands out": what_matters(model, people)["differs"].any(),
        "One stands out among the treated": what_matters(model, people, "treated")["differs"].any(),
        "An effect in a group, averaged over groups": (
            groups["lower"] * groups["upper"] > 0
        ).mean(),
        "Another column's groups differ": other.differs,
        "A targeted plan": plan.kind == "targeted",
        "A proven gain": plan.gain.lower > 0,
        "A subgroup": plan.subgroup is not None,
        "Anyone confirmed": bool(confirmed(model).any()),
        "The treatment decided it for someone": decided,
        "Own coverage not borne out": not own.finding.ok,
        "Chances not borne out": not stated.finding.ok if stated else None,
        "The warning of confounding left": not check_confounding(fit_of(model)).ok,
        "Unequal loss": bool(summary.average.trimmed) if study.seen.left.any() else None,
        "Too few followed": not followed.finding.ok if followed else None,
        "A pocket": bool(fit_of(model).pockets),
        "A failed check of randomisation": _fails_by_design(trial),
        "Another column goes with the treatment": bool(other.warning),
        "Clusters that confound": by_cluster,
        "New people unlike the study": not check_shift(fit_of(model), people, strangers).ok,
        "Any check that puts the answer in doubt": any(
            f.grave for f in failed_for_fit(model, Estimand.of(model))
        ),
    }


def findings_of_arms(real: Study, seed: int) -> dict[str, float | None]:
    analysis = Analysis.fit(shuffled(real, seed), FitSettings(seed=seed))
    model, people = every_arm(analysis.model), real.covariates
    effects, plan = effect_by_arm(model), treatment_plan(model, people)
    capped = treatment_plan(model, people, budget=0.5)
    last = analysis.between(1, 2)
    pair = average_of(last.estimand)
    best = could_be_best(arms_of(model), question_of(model, 0.1))
    return {
        "Any arm has an effect": (effects["lower"] * effects["upper"] > 0).any(),
        "Two treatments differ": pair.lower * pair.upper > 0,
        "Some helped, in the first contrast": effect_summary(analysis.model).helped.lower > 0,
        "It varies, in the first contrast": effect_summary(analysis.model).varies,
        "The best arm pays": plan.each_treated.lower > 0,
        "A targeted plan": plan.kind == "targeted",
        "A targeted plan, on half the budget": capped.kind == "targeted",
        "A proven gain": plan.gain.lower > 0,
        "An arm is ruled out as best, averaged over people (α = 0.1)": 1 - best.all(axis=1).mean(),
        "Any check that puts an arm in doubt": bool(review.doubts_of_other_arms(last)),
    }


def findings_of_tables(real: Study, seed: int) -> dict[str, float | None]:
    """Take-up is shuffled with the offer. Each covariate in turn is the prespecified column."""
    study = shuffled(real, seed)
    analysis = Analysis.fit(study, FitSettings(seed=seed))
    fitted, query = fit_of(analysis.model), Query(prespecified=tuple(study.covariates))
    lines = {line.measure: line for line in outcome_lines([analysis], 1.1)}
    groups = [
        each for name in query.prespecified if (each := groups_by(analysis, name, query)).compared
    ]
    gaps = [each.gap.interval for each in groups if each.gap]
    compliers = None
    if (name := TAKE_UP.get(real.table.name)) is not None:
        took, drawn = real.table.frame[name].to_numpy(), np.empty(len(study.treatment))
        for arm in (0, 1):
            drawn[study.treatment == arm] = np.random.default_rng(seed).permutation(
                took[real.treatment == arm]
            )
        effect = complier_effect(Estimand(fitted), drawn).effect
        compliers = effect.lower * effect.upper > 0

    def excludes(measure: str, null: float) -> bool | None:
        line = lines.get(measure)
        return None if line is None else line.lower > null or line.upper < null

    return {
        "A difference": excludes("difference", 0),
        "A risk difference by the horizon": excludes("risk difference", 0),
        "A risk ratio": excludes("risk ratio", 1),
        "An odds ratio": excludes("odds ratio", 1),
        "A ratio of means": excludes("ratio of means", 1),
        "An effect among compliers": compliers,
        "An effect that stays clear at Γ = 1.1": excludes("bounds on the difference", 0),
        "A covariate with a Γ of its own": bool(len(covariate_gammas(fitted))),
        "Chosen groups differ, averaged over columns": float(np.mean([g.differs for g in groups])),
        "A gap between two groups, averaged over columns": float(
            np.mean([gap.lower * gap.upper > 0 for gap in gaps])
        ),
    }


def findings_of_designs(real: Study, seed: int) -> dict[str, float | None]:
    """These need no fit. A new lot lets the split stray, and the rows' order gives them dates."""
    rows, rng = real.kept_rows, np.random.default_rng(seed)
    shares, units = np.bincount(rows.treatment) / len(rows.treatment), rows.design.units
    lot = rng.choice(len(shares), units.max() + 1, p=shares)[units]
    days = pd.Series(28 * np.arange(count := len(real.table.frame)) // count, dtype=float)
    table, treatment = with_column(real.table, "day", days), pd.Series(lot, rows.treatment.index)
    rows = replace(rows, table=table, treatment=treatment)
    found = {find.__name__: find(rows) for find in DESIGNS}
    found["split_concern"] = split_concern(rows, np.tile(shares, (len(lot), 1)), real.arms, 0)
    found["cluster_concern"] = cluster_concern(rows)
    return {
        name.removesuffix("_concern").replace("_", " ").capitalize(): bool(concern)
        for name, concern in found.items()
    }


def _fails_by_design(model: ConformalITE) -> bool:
    failed = failed_for_fit(model, Estimand.of(model))
    return any(each.name in ("randomisation", "clusters") for each in failed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds any of {', '.join(STUDIES)}")
    parser.add_argument("--shuffles", type=int, default=20, help="for each file (default: 20)")
    parser.add_argument("--arms", action="store_true", help="the findings on several arms instead")
    parser.add_argument("--designs", action="store_true", help="the signs of other designs instead")
    parser.add_argument("--tables", action="store_true", help="the table of results instead")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    counts = {}
    files, find = (SEVERAL, findings_of_arms) if args.arms else (STUDIES, findings)
    find = findings_of_designs if args.designs else find
    files, find = (STUDIES | TRIALS, findings_of_tables) if args.tables else (files, find)
    plain = {Path(name).stem: (name, roles) for name, roles in files.items()}
    for title, (name, roles) in (plain if args.arms else plain | UNSEEN).items():
        if (path := args.folder / name).exists():
            study = build_study(read_table(path.read_bytes(), name), roles)
            each = [find(study, seed) for seed in range(args.shuffles)]
            counts[title] = pd.DataFrame(each, dtype=float).sum(min_count=1)
            print(f"{title}: {counts[title].tolist()}", file=sys.stderr)
    if not counts:
        sys.exit(f"{args.folder} holds none of {', '.join(files)}.")
    table, runs = pd.DataFrame(counts).dropna(how="all"), len(counts) * args.shuffles
    print_row("Finding", *table.columns, f"Of all {runs}")
    print_row(*["---"] * (len(counts) + 2))
    for finding, row in table.iterrows():
        cells = ("" if np.isnan(count) else f"{count:.0f}" for count in row)
        print_row(str(finding), *cells, f"{row.mean() / args.shuffles:.1%}")


if __name__ == "__main__":
    main()

"""The flags of `cdite analyze`, checked and laid over any saved settings."""

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from cdite_app.cli.arm_flags import changes_the_arms, with_arms
from cdite_app.cli.flag_values import column_or_chance, columns_in, cost_in, labels_in
from cdite_core.analysis import FitSettings, Query, Settings
from cdite_core.analysis.fitted_study import check_meta_learner
from cdite_core.analysis.parameters import by_label, pair_asked
from cdite_core.data import ReadOptions, Roles, Study, Table
from cdite_core.effects.registry import META_LEARNER, check_offered
from cdite_core.effects.within import check_covariate
from cdite_core.errors import InputError
from cdite_core.study.concern import leave_out
from cdite_core.study.covariates import check_groupable
from cdite_core.study.roles import (
    LISTS,
    from_column_on,
    with_outcome,
)

_COLUMN_ROLES = (
    "treatment",
    "outcome",
    "id",
    "cluster",
    "weight",
    "count",
    "true_effect",
    "status",
)


def _given(args: Namespace) -> list[str]:
    return [name for name, value in vars(args).items() if value is not None]


def is_bare(args: Namespace) -> bool:
    """Whether the flags ask for nothing but the file's rows."""
    return set(_given(args)) <= {"command", "streamlit_flags", "file", "stored", "out"}


def check_flags(args: Namespace, is_study: bool) -> None:
    """Before the fit, so that a slip costs no time and overwrites no input."""
    has_settings = is_study or args.settings
    if args.stored and not is_study:
        raise InputError(f"--stored is for a saved study, and {args.file} is not one.")
    if args.stored and not is_bare(args):
        raise InputError("--stored writes the rows as they were saved, so it takes only --out.")
    if not has_settings and ((args.treatment or args.arm_columns) is None or args.outcome is None):
        raise InputError("Name the columns with --treatment and --outcome, or give --settings.")
    if args.chance and args.propensity is not None:
        raise InputError("Give --propensity or --chance, not both.")
    if args.covariates is not None and args.exclude is not None:
        raise InputError("Give --covariates or --exclude, not both.")
    for name in _given(args):
        if not args.new and (name in ("method", "rho", "above") or name.startswith("new_")):
            flag = name.replace("_", "-")
            hint = " For the people in FILE, use --own-rho." * (name == "rho")
            raise InputError(f"--{flag} is for new people. Give their file with --new.{hint}")
    if args.new and args.gamma not in (None, 1):
        raise InputError("--gamma is for people with an outcome, so it cannot go with --new.")
    if args.new and args.own_rho is not None:
        raise InputError("--own-rho is for people with an outcome. For new people, use --rho.")
    if not has_settings and args.method != "copula" and (args.rho, args.above) != (None, None):
        raise InputError("--rho and --above are the copula's. Add --method copula.")
    taken = [path for path in (args.file, args.new, args.settings) if path]
    for path in filter(None, (args.out, args.export, args.save)):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        if any(_same_file(path, other) for other in taken):
            raise InputError(f"Writing {path} would overwrite a file of this run. Rename it.")
        taken.append(path)


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def _overridden(settings: Any, args: Namespace, **parsed: Any) -> Any:
    given = vars(args) | parsed
    names = [each.name for each in fields(settings) if given.get(each.name) is not None]
    return replace(settings, **{name: given[name] for name in names})


def query_of(args: Namespace, saved: Settings | None) -> Query:
    query = saved.query if saved else Query()
    if args.lower_is_better or args.higher_is_better:
        query = replace(query, lower_is_better=False, higher_is_better=False)
    if changes_the_arms(args, saved):
        query = replace(query, contrast=(), costs={})
    elif args.control or args.merge_arms or args.drop_arms:
        query = replace(query, contrast=())
    costs = {**query.costs, **{arm: cost_in(arm, text) for arm, text in args.arm_cost or ()}}
    query = _overridden(query, args, contrast=None, costs=costs)
    query.check()
    return query


def with_columns(args: Namespace, query: Query, study: Study) -> Query:
    """Once the columns are known, and before the fit. An empty name undoes a saved one."""
    by = check_groupable(study.table, study.roles, query.by) if query.by else None
    query = replace(query, by=by)
    if args.contrast is not None:
        query = replace(query, contrast=labels_in(args.contrast, list(study.arms)))
    if query.contrast:
        control, treated = (study.arms[arm] for arm in pair_asked(study, query.contrast))
        query = replace(query, contrast=(treated, control))
    query = replace(query, costs=by_label(study, query.costs))
    if args.new and query.method == META_LEARNER:
        check_meta_learner(study)
    if not query.within:
        return replace(query, within=None)
    name = study.table.column(query.within)
    check_covariate(name, list(study.covariates))
    if args.new:
        check_offered(query.method, query.side, within=True)
    return replace(query, within=name)


def reading(args: Namespace, saved: Settings | None) -> ReadOptions:
    options = saved.reading if saved else ReadOptions()
    missing = dict(options.missing)
    for column, code in args.missing or ():
        missing[column] = (*missing.get(column, ()), code)
    return _overridden(
        options,
        args,
        delimiter="\t" if args.delimiter in ("tab", r"\t") else args.delimiter,
        column_types={**options.column_types, **dict(args.type or ())},
        missing=missing,
    )


def new_reading(args: Namespace) -> ReadOptions:
    own = {name[4:]: value for name, value in vars(args).items() if name.startswith("new_")}
    return reading(Namespace(**own), None)


def roles_and_fit(
    args: Namespace, saved: Settings | None, table: Table
) -> tuple[Roles, FitSettings]:
    roles, fit = (saved.roles, saved.fit) if saved else (Roles("", ""), FitSettings())
    named = {
        role: table.column(n) for role in _COLUMN_ROLES if (n := getattr(args, role)) is not None
    }
    # A flag displaces the saved choices that hung on the old value.
    roles, fit = with_arms(args, roles, fit, named.get("treatment"), table)
    named.pop("treatment", None)
    roles = with_outcome(roles, named.get("outcome", roles.outcome))
    if named.get("status") not in (None, roles.status):
        saved_as_covariate = tuple({named["status"]} & {*(roles.covariates or ())})
        roles = replace(roles, event=None, exclude=roles.exclude + saved_as_covariate)
    if args.covariates is not None:
        roles = replace(roles, exclude=())
    if args.propensity is not None:
        column, chance = column_or_chance(args.propensity, table)
        roles = replace(roles, propensity=column, chance_columns={})
        fit = replace(fit, propensity=chance, chances={})
    if args.chance:
        given = {arm: column_or_chance(text, table) for arm, text in args.chance}
        columns = {arm: column for arm, (column, _) in given.items() if column is not None}
        chances = {arm: chance for arm, (_, chance) in given.items() if chance is not None}
        roles = replace(roles, propensity=None, chance_columns=columns)
        fit = replace(fit, propensity=None, chances=chances)
    lists = {
        "covariates": None if args.covariates is None else columns_in(args.covariates, table),
    }
    for name in LISTS:
        texts = getattr(args, name)
        lists[name] = texts and tuple(c for text in texts for c in columns_in(text, table))
    done = dict.fromkeys(
        ("treatment", "propensity", "arm_columns", "cut", "merge_arms", "drop_arms")
    )
    roles = _overridden(roles, args, **done, **named, **lists)
    roles = replace(
        roles,
        names={**roles.names, **{table.column(c): name for c, name in args.name or ()}},
        arm_names={**roles.arm_names, **dict(args.arm_name or ())},
    )
    if args.exclude_from is not None:
        later = from_column_on(table, roles, args.exclude_from)
        roles, _ = leave_out(later).apply(roles, table.options)
    return roles, _overridden(fit, args, propensity=None)

"""The flags that say what the arms are, and the saved choices that they displace."""

from argparse import Namespace
from dataclasses import replace

from cdite_app.cli.flag_values import columns_in, labels_in
from cdite_core.analysis import FitSettings, Settings
from cdite_core.data import Roles, Table
from cdite_core.study.arms import labels_of
from cdite_core.study.recorded import parsed_cuts, recorded_arms
from cdite_core.study.roles import with_new_arms, with_treatment
from cdite_core.tables.table import folded


def changes_the_arms(args: Namespace, saved: Settings | None) -> bool:
    other = saved and args.treatment and folded(args.treatment) != folded(saved.roles.treatment)
    return bool(other or args.treated or args.cut is not None or args.arm_columns is not None)


def with_arms(
    args: Namespace, roles: Roles, fit: FitSettings, treatment: str | None, table: Table
) -> tuple[Roles, FitSettings]:
    before, several = roles, bool(roles.control and not roles.treated)
    columns = None if args.arm_columns is None else columns_in(args.arm_columns, table)
    roles = with_treatment(roles, treatment or roles.treatment or next(iter(columns or ()), ""))
    if args.cut is not None or columns is not None:
        cut, columns = parsed_cuts(args.cut or ""), columns or ()
        if (cut, columns) != (roles.cut, roles.arm_columns):
            roles = replace(with_new_arms(roles), cut=cut, arm_columns=columns)
    if args.treated or args.control:
        roles = replace(roles, treated=None, control=None)
    if args.merge_arms or args.drop_arms is not None:
        labels = labels_of(recorded_arms(table, roles))
        dropped = roles.drop_arms if args.drop_arms is None else labels_in(args.drop_arms, labels)
        merges = {**roles.merge_arms, **dict(args.merge_arms or ())}
        roles = replace(roles, merge_arms=merges, drop_arms=dropped)
    recorded = [(each.cut, each.arm_columns) for each in (before, roles)]
    if recorded[0] != recorded[1] or before.treatment != roles.treatment:
        fit = replace(fit, chances={})
    # One number for every treated arm means something else once there are more arms, or fewer.
    fewer = (several and args.treated) or (before.merge_arms, before.drop_arms) != (
        roles.merge_arms,
        roles.drop_arms,
    )
    opened = before.treated and args.control and not args.treated
    more = opened and len(labels_of(recorded_arms(table, roles))) > 2
    if recorded[0] != recorded[1] or fewer or more:
        fit = replace(fit, propensity=None)
    return roles, fit

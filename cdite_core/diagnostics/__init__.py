"""Checks of a fitted ConformalITE that say when to trust its intervals. See docs/diagnostics.md."""

from cdite_core.decisions.averages.average import average_effect
from cdite_core.diagnostics.calibration.conditional_coverage import by_group
from cdite_core.diagnostics.calibration.coverage import held_out_coverage
from cdite_core.diagnostics.diagnosis import diagnose

__all__ = ["average_effect", "by_group", "diagnose", "held_out_coverage"]

"""Checks of a fitted ConformalITE that say when to trust its intervals. See docs/diagnostics.md."""

from cdite_core.diagnostics.coverage import Coverage, held_out_coverage

__all__ = ["Coverage", "held_out_coverage"]

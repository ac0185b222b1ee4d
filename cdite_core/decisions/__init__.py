"""What a fit says about how many gain, who they are, and whom to treat. See docs/decisions.md."""

from cdite_core.decisions.averages.average import effect_by_arm
from cdite_core.decisions.confirmation import confirmed
from cdite_core.decisions.groups.group_effects import effect_by, what_matters
from cdite_core.decisions.plan import treatment_plan
from cdite_core.decisions.summary import effect_summary

__all__ = [
    "confirmed",
    "effect_by",
    "effect_by_arm",
    "effect_summary",
    "treatment_plan",
    "what_matters",
]

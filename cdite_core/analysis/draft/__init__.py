"""A study that is still being described, as the app's Data page holds it."""

from cdite_core.analysis.draft.draft import Draft, Unread
from cdite_core.analysis.draft.subject import Subject, group_columns, held_to

__all__ = ["Draft", "Subject", "Unread", "group_columns", "held_to"]

"""A study that is still being described, as the app's Data page holds it."""

from cdite_core.analysis.draft.draft import Draft, Unread
from cdite_core.analysis.draft.subject import Subject, group_columns, held_to
from cdite_core.analysis.settings import with_earlier_encoding

__all__ = ["Draft", "Subject", "Unread", "group_columns", "held_to", "with_earlier_encoding"]

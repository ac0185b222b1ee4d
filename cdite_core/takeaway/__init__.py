"""An analysis as files to keep: an export to share, and a saved study to open again."""

from cdite_core.takeaway.archive import bundle
from cdite_core.takeaway.saved import SavedStudy, open_study, save_study

__all__ = ["SavedStudy", "bundle", "open_study", "save_study"]

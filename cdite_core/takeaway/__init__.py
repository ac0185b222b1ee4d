"""An analysis as files to keep: intervals, a report, the settings and a script."""

from cdite_core.takeaway.archive import bundle

__all__ = ["bundle"]

"""An analysis as files to keep: an export to share, and a saved study to open again."""

from typing import TYPE_CHECKING

from cdite_core.lazy import on_first_use

if TYPE_CHECKING:
    from cdite_core.takeaway.archive import bundle
    from cdite_core.takeaway.container import is_study
    from cdite_core.takeaway.document import table_html
    from cdite_core.takeaway.saved import SavedStudy, open_study, save_study

__all__ = ["SavedStudy", "bundle", "is_study", "open_study", "save_study", "table_html"]
__getattr__ = on_first_use(
    __name__,
    bundle="archive",
    SavedStudy="saved",
    open_study="saved",
    save_study="saved",
    is_study="container",
    table_html="document",
)

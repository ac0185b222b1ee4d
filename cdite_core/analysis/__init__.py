"""A study, its fit and its settings together: what the app and the command line both run."""

from typing import TYPE_CHECKING

from cdite_core.analysis.options import FitSettings, Query
from cdite_core.lazy import on_first_use

if TYPE_CHECKING:
    from cdite_core.analysis.enough_rows import size_advice
    from cdite_core.analysis.run import Analysis
    from cdite_core.analysis.settings import Settings

__all__ = ["Analysis", "FitSettings", "Query", "Settings", "size_advice"]
__getattr__ = on_first_use(__name__, Analysis="run", Settings="settings", size_advice="enough_rows")

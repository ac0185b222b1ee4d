"""A study, its fit and its settings together: what the app and the command line both run."""

from typing import TYPE_CHECKING

from cdite_core.analysis.options import FitSettings, Query
from cdite_core.lazy import on_first_use

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis
    from cdite_core.analysis.settings import Settings

__all__ = ["Analysis", "FitSettings", "Query", "Settings"]
__getattr__ = on_first_use(__name__, Analysis="analysis", Settings="settings")

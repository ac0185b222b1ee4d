"""A study, its fit and its settings together: what the app and the command line both run."""

from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import FitSettings, Query, Settings
from cdite_core.analysis.size import size_advice

__all__ = ["Analysis", "FitSettings", "Query", "Settings", "size_advice"]

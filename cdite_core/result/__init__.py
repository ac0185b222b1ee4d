"""One `Result` of a fit and a query, in parts. Pages, the command and files only draw it."""

from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.result.analyze import Call
from cdite_core.result.card import Card
from cdite_core.result.checks import Checks
from cdite_core.result.comparison import Comparison
from cdite_core.result.groups import Averages
from cdite_core.result.individuals import Individuals
from cdite_core.result.later_check import LaterCheck
from cdite_core.result.listing import ShownColumn
from cdite_core.result.result import Result
from cdite_core.sentences.of_groups import Groups

__all__ = [
    "Averages",
    "Call",
    "Card",
    "Checks",
    "Comparison",
    "Finding",
    "Groups",
    "Individuals",
    "LaterCheck",
    "Result",
    "ShownColumn",
    "Verdict",
]

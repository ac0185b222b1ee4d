"""The names that the docstrings' examples share."""

import doctest
from typing import Any

import pytest


@pytest.fixture(scope="session")
def doctest_namespace() -> dict[str, Any]:
    """Built by the examples of four classes' own docstrings, when the first doctest runs."""
    from cdite_core import ConformalITE, Result
    from cdite_core.analysis import Analysis
    from cdite_core.takeaway import SavedStudy

    shared = {
        ConformalITE: ("X", "treatment", "outcome", "model"),
        Analysis: ("data", "study", "analysis", "query"),
        Result: ("result",),
        SavedStudy: ("saved",),
    }
    namespace: dict[str, Any] = {}
    for owner, names in shared.items():
        scope = namespace | {owner.__name__: owner}
        for example in doctest.DocTestParser().get_examples(owner.__doc__):
            exec(example.source, scope)
        namespace |= {name: scope[name] for name in names}
    return namespace

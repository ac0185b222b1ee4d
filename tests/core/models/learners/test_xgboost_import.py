import sys

import pytest

from cdite_core import InputError
from cdite_core.models.learners.xgboost_import import load_xgboost


@pytest.mark.parametrize(
    ("failure", "kind", "words"),
    [
        ("XGBoost Library (libxgboost.dylib) could not be loaded.", InputError, "install libomp"),
        ("Mismatched version", ValueError, "^Mismatched version$"),
    ],
)
def test_only_a_library_that_will_not_load_is_blamed_on_libomp(
    monkeypatch, tmp_path, failure, kind, words
):
    (tmp_path / "xgboost.py").write_text(f"raise ValueError({failure!r})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(kind, match=words):
        load_xgboost()

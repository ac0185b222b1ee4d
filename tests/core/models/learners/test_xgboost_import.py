import sys

import pytest

from cdite_core import InputError
from cdite_core.models.learners.xgboost_import import load_xgboost


def test_a_library_that_will_not_load_gives_its_remedy_as_a_message(monkeypatch, tmp_path):
    failure = "\nXGBoost Library could not be loaded.\n    Run `brew install libomp`.\n"
    (tmp_path / "xgboost.py").write_text(f"raise ValueError({failure!r})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    with pytest.raises(InputError, match=r"^XGBoost .* loaded\. Run `brew install libomp`\.$"):
        load_xgboost()

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cdite_app.state import freeing
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.models.learners.xgboost_import import load_xgboost


def test_a_session_is_closed_only_when_its_user_has_stayed_away(monkeypatch):
    clock, closed = SimpleNamespace(now=0.0), []
    clock.monotonic = lambda: clock.now
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)
    monkeypatch.setattr(freeing, "time", clock)
    loop = SimpleNamespace(call_soon_threadsafe=lambda call, session: call(session))
    runtime = SimpleNamespace(
        # The connection drops for a minute, comes back, and is gone for good at 1,000 seconds.
        is_active_session=lambda session: clock.now < 300 or 360 < clock.now < 1000,
        close_session=lambda session: closed.append((session, clock.now)),
        stopped=SimpleNamespace(get_loop=lambda: loop),
    )
    freeing._watch(runtime, "mine", expiry=120)
    ((session, when),) = closed
    assert session == "mine" and 1100 < when < 1120


def test_changes_to_streamlits_internals_break_nothing(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "streamlit.runtime.scriptrunner", None)
    with caplog.at_level("INFO", freeing.__name__):
        freeing.forget_upload(object())
        freeing.release_on_leaving()
        freeing._watch(object(), "mine", expiry=0)
    assert caplog.text.count("Streamlit will free this memory itself") == 3


def test_a_footprint_counts_each_buffer_once():
    numbers, text = np.zeros(10**6), pd.Series(["x" * 100] * 10**4, dtype=TEXT)
    held = SimpleNamespace(views=[numbers[:5], numbers[5:]], text={"a": text, "b": text}, code=np)
    assert freeing.footprint(held) == pytest.approx(8e6 + 1.08e6, rel=0.01)


def test_a_footprint_counts_the_boosters_trees():
    rng = np.random.default_rng(0)
    rows = load_xgboost().DMatrix(rng.normal(size=(500, 3)), rng.normal(size=500))
    booster = load_xgboost().train({"max_depth": 6, "nthread": 1}, rows, 30)
    nodes = sum(tree.count("\n") for tree in booster.get_dump())
    assert 20 * nodes < freeing.footprint([booster]) < 200 * nodes

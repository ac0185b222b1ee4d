from types import SimpleNamespace

import pytest

from cdite_app.state import shelf as module
from cdite_app.state.shelf import GRACE, Limits, Place, Shelf
from cdite_app.state.workspace import Workspace
from cdite_core import InputError
from cdite_core.analysis.draft.draft import Draft


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, time=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    return clock


@pytest.fixture
def shelf(clock):
    return Shelf(Limits(hours=1, megabytes=2.5))


def open_tab(shelf, browser, tab="tab", megabytes=0):
    place = Place(browser, tab, Workspace(Draft(tab.encode() + bytes(megabytes * 10**6), None)))
    shelf.keep(place)
    return place


def kept(shelf, browsers):
    return "".join(browser for browser in browsers if shelf.recall(browser, ()))


def test_a_tab_gets_its_own_work_a_new_tab_the_latest_and_a_stranger_none(shelf):
    shelf.leave(open_tab(shelf, "a", "first"))
    open_tab(shelf, "a", "second")
    shelf.keep(Place("a", "blank", Workspace()))
    assert shelf.recall("b", ("first", "second")) is None
    assert shelf.recall("a", ("new", "")).draft.data == b"second"
    assert shelf.recall("a", ("reloaded", "first")).draft.data == b"first"
    assert shelf.recall("a", ("first",)).draft.data == b"second"  # it was taken, not left behind


def test_a_duplicated_tab_changes_nothing_in_the_original(shelf):
    original = open_tab(shelf, "a").space
    original.choices["edits"] = {"age": 1}
    twin = shelf.recall("a", ("twin", "tab"))
    assert twin == original and twin.draft.data is original.draft.data
    twin.choices["edits"]["age"], twin.draft.credit = 2, "changed"
    twin.draft.asked["alpha"] = (0.3, None)
    assert shelf.recall("a", ("tab",)) == original
    assert (original.choices, original.draft.credit) == ({"edits": {"age": 1}}, "")


def test_time_counts_only_once_the_tab_has_gone(shelf, clock):
    gone, back = open_tab(shelf, "a"), open_tab(shelf, "b")
    clock.now = 10_000
    shelf.leave(gone)
    shelf.leave(back)
    shelf.keep(back)
    clock.now += 3599
    assert not shelf.sweep() and kept(shelf, "ab") == "ab"
    clock.now += 1
    assert shelf.sweep() and kept(shelf, "ab") == "b"


def test_the_cap_drops_the_oldest_and_one_giant_displaces_nobody(shelf, clock):
    open_tab(shelf, "e", megabytes=3)
    for browser, megabytes in zip("abcd", (1, 1, 1, 3), strict=True):
        clock.now += 1
        shelf.leave(open_tab(shelf, browser, megabytes=megabytes))
    assert not shelf.sweep()
    clock.now += GRACE
    assert shelf.sweep() and kept(shelf, "abcde") == "bce"


def test_discarding_empties_every_tab_of_one_browser(shelf):
    tabs = [open_tab(shelf, "a", "open"), open_tab(shelf, "a", "closed"), open_tab(shelf, "b")]
    shelf.leave(tabs[1])
    shelf.discard("a")
    assert [tab.space.has_data for tab in tabs] == [False, False, True]


@pytest.mark.parametrize("bad", ["a day", "-1", "nan"])
def test_the_limits_come_from_the_environment(monkeypatch, bad):
    monkeypatch.setenv("CDITE_KEEP_HOURS", "0.5")
    assert Limits.from_environment() == Limits(0.5, 2000)
    monkeypatch.setenv("CDITE_KEEP_MB", bad)
    with pytest.raises(InputError, match="CDITE_KEEP_MB"):
        Limits.from_environment()

"""What each release offered, in a file named for its commit, is still offered."""

from pathlib import Path

import pytest

from cdite_core.analysis import Query
from cdite_core.decisions import Estimate
from tests.released.surface import surface

ONLY_RETURNED = (".Diagnosis", ".Subgroup", ".TreatmentPlan")  # no program can build one


def accepts(now, then):
    """Whether every call that suited the arguments `then` suits those `now`."""

    def by_place(names):
        return [each.rstrip("?") for each in names[: [*names, "*"].index("*")]]

    kept = all(each in now or f"{each}?" in now for each in then if each != "*")
    no_more_needed = all(each in then or each.endswith(("?", "*")) for each in now)
    return kept and no_more_needed and by_place(now)[: len(by_place(then))] == by_place(then)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b? c?", True),
        ("a? b? * c?", True),
        ("a b", False),
        ("a c? b?", False),
        ("a * b?", False),
    ],
)
def test_a_change_of_arguments_is_judged_by_the_calls_that_it_breaks(now, fits):
    assert accepts(now.split(), ["a", "b?"]) == fits


@pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem
)
def test_every_released_name_takes_its_arguments(release):
    now = surface()
    then = {name: taken for name, *taken in map(str.split, release.read_text().splitlines())}
    assert then.keys() - now.keys() == set()
    called = (name for name in then if not name.endswith(ONLY_RETURNED))
    assert [name for name in called if not accepts(now[name], then[name])] == []


def test_the_deprecated_members_work_and_say_so(analysis_of):
    analysis = analysis_of("ihdp")
    with pytest.deprecated_call():
        failed = analysis.failed
    with pytest.deprecated_call():
        under = analysis.failed_under(Query(alpha=0.01))
    with pytest.deprecated_call():
        assert bool(analysis.overlap_advice) == any(each.name == "overlap" for each in failed)
    assert under[: len(failed)] == failed and "calibration size" in [each.name for each in under]
    with pytest.deprecated_call():
        assert Estimate.around(1, 0.5, 11).upper == pytest.approx(1 + 0.5 * 2.228, abs=1e-3)

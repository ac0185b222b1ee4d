import pandas as pd

from cdite_core.conformal.flags import NOTES, Flag, Mark, has_flag, marked


def test_the_codes_are_those_that_programs_rely_on_and_each_has_its_words():
    assert {flag.value for flag in Flag} == {
        "after_against_before",
        "censored",
        "drop_out",
        "empty_core",
        "empty_even",
        "empty_mode",
        "far_outside",
        "left_out",
        "new_category",
        "new_gap",
        "no_answer",
        "no_verdict",
        "other_arm",
        "panel_control",
        "poor_overlap",
        "seldom_followed",
        "set_aside",
        "single_value",
        "small_group",
        "unbounded",
        "unknown_group",
        "unknown_luck",
    }
    assert set(NOTES) == set(Flag)


def test_a_note_that_quotes_a_code_does_not_raise_its_flag():
    marks = [Mark([0, 1], Flag.FAR_OUTSIDE, "unbounded"), Mark([1, 2], Flag.UNBOUNDED)]
    rows = marked(pd.DataFrame("", range(4), ["note", "flags"]), marks)
    assert rows["flags"].tolist() == ["far_outside", "far_outside unbounded", "unbounded", ""]
    assert rows["note"][1] == f"{rows['note'][0]}; {rows['note'][2]}"
    assert has_flag(rows, Flag.UNBOUNDED).tolist() == [False, True, True, False]

from cdite_core.takeaway.stored_rows import changes


def test_last_digits_are_no_change_in_a_column_that_is_mostly_zero():
    stored = b"estimate\n0\n0\n0\n0.25\n"
    assert changes(stored, stored.replace(b"0.25", b"0.25000001")) == ""
    assert "1 of 4 rows changed" in changes(stored, stored.replace(b"0.25", b"0.2501"))


def test_rows_stored_without_the_open_question_agree_but_a_lifted_doubt_is_a_change():
    now = b"standing\nprovisional\n"
    assert changes(b"standing\nguaranteed\n", now) == ""
    assert "standing" in changes(b"standing\nin doubt\n", now)
    assert "standing" in changes(now, b"standing\nguaranteed\n")

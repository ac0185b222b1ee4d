from cdite_core.takeaway.results import changes


def test_last_digits_are_no_change_in_a_column_that_is_mostly_zero():
    stored = b"estimate\n0\n0\n0\n0.25\n"
    assert changes(stored, stored.replace(b"0.25", b"0.25000001")) == ""
    assert "1 of 4 rows changed" in changes(stored, stored.replace(b"0.25", b"0.2501"))

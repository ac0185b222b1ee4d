import pytest

from cdite_core import InputError
from cdite_core.data import read_table


def test_a_column_is_found_in_another_letter_case_when_only_one_matches():
    table = read_table(b"Age,dose,DOSE\n30,1,2\n40,3,4", "a.csv")
    assert [table.column(name) for name in ("AGE", "dose", "DOSE")] == ["Age", "dose", "DOSE"]
    with pytest.raises(InputError, match='"Dose" could be any of "dose", "DOSE"'):
        table.column("Dose")
    with pytest.raises(InputError, match=r'no column "ages".+Did you mean "Age"'):
        table.column("ages")

import numpy as np
import pandas as pd
import pytest

from tests.files.formats import workbook
from tests.files.tables import read
from valuesets.files import AmbiguousNumberError


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["0.691", "1.000"], [0.691, 1]),
        (["£1 234", "12 €", "−0,5", "1e+05"], [1234, 12, -0.5, 100_000]),
        (["inf", "9e999", "12 or so", "1"], [np.nan, np.nan, np.nan, 1]),
    ],
)
def test_numbers(cells, numbers):
    table = read("id\tcost\n" + "".join(f"x\t{cell}\n" for cell in cells))
    np.testing.assert_array_equal(table.numbers("cost"), numbers)


def test_a_number_that_reads_two_ways_is_not_guessed():
    table = read("id;cost\nx;950\ny;1,234\n")
    with pytest.raises(AmbiguousNumberError, match="'1,234' in row 3"):
        table.numbers("cost")
    assert (table.numbers("cost", "point")[1], table.numbers("cost", "comma")[1]) == (1234, 1.234)
    assert read(workbook({"a": pd.DataFrame({"cost": [1.234]})})).numbers("cost").tolist() == [1.234]

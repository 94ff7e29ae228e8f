from typing import get_args

import pytest

from ledger import places
from ledger.places import place_in_words
from projections.locale import Language


@pytest.mark.parametrize(
    ("place", "stored", "russian"),
    [
        (places.part_of("a.csv", "row", 1400), "a.csv, row 1400", "a.csv, строка 1400"),
        (places.before_the_number("{a}", "event") + "2", "{a}, event 2", "{a}, событие 2"),
        (places.part_of(places.sheet_of("a", "b, c"), "row", 3), "a, sheet b, c, row 3", "a, лист b, c, строка 3"),
        (places.part_of(places.STANDARD_INPUT, "line", 1), "standard input, line 1", "стандартный ввод, строка 1"),
        (places.at_position(7), "position 7", "запись № 7"),
        (places.in_column(5), "column 5", "столбец 5"),
        (places.payment_rule(2), "payment rule 2", "правило платежей 2"),
        ("row 1.csv", "row 1.csv", "row 1.csv"),
    ],
)
def test_a_place_keeps_its_stored_spelling_and_is_said_in_russian(place, stored, russian):
    assert (type(place), place, place_in_words(place)) == (str, stored, stored)
    assert Language("ru").say(place_in_words(place)) == russian


@pytest.mark.parametrize("part", get_args(places.Part))
def test_every_part_that_can_be_made_is_read_back(part):
    assert part not in Language("ru").say(place_in_words(places.part_of("a", part, 1)))

import pytest

from qalyst_service.presentation.formatting import (
    Units,
    effect_decimals,
    money_decimals,
    number,
    percent,
    printable,
    prose,
    setting,
)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.012627, "0.0126"),
        (-4.527508, "−4.53"),
        (9.996, "10.0"),
        (1234567.8, "1,234,568"),
        (3.21e-9, "3.21e−09"),
        (2.5e20, "2.50e+20"),
    ],
)
def test_a_result_keeps_three_digits_and_all_its_whole_ones(value, text):
    assert number(value) == text


def test_a_number_that_rounds_to_zero_has_no_sign():
    assert number(-0.001, 1) == "0.0"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.035, "0.035"), (20000, "20,000"), (0, "0"), (1 / 3, "0.333333"), (-2e-7, "−2e−07")],
)
def test_a_setting_reads_as_it_was_written(value, text):
    assert setting(value) == text


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (1e-6, "<0.1%"), (0.688, "68.8%"), (0.99996, ">99.9%"), (1, "100%")],
)
def test_only_certainty_reads_as_certainty(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(
    ("currency", "value", "text"),
    [
        ("GBP", 3959.624, "£3,960"),
        ("GBP", 81.376, "£81.38"),
        ("USD", -12.5, "−$12.50"),
        ("EUR", 99.999, "€100"),
        ("GBP", 0.004, "£0.00400"),
        ("CHF", 1200, "CHF\N{NO-BREAK SPACE}1,200"),
        ("R$", 1200, "R$1,200"),
        ("US dollars of 2024", 1200, "1,200 US dollars of 2024"),
        (None, 1200, "1,200"),
    ],
)
def test_money(currency, value, text):
    assert Units(currency).money(value) == text


@pytest.mark.parametrize(
    ("unit", "text"),
    [
        ("QALYs", "£500 per QALY"),
        ("Life years", "£500 per life year"),
        ("Cases averted", "£500 per unit of effect"),
        (None, "£500 per unit of effect"),
    ],
)
def test_only_a_known_unit_is_put_in_the_singular(unit, text):
    assert Units("GBP", unit).threshold(500) == text


def test_a_column_has_the_decimals_that_its_smallest_number_needs():
    assert money_decimals([151_580, 5]) == 0
    assert money_decimals([950, 0.4]) == 2
    assert effect_decimals([2.1, 0.0042, None]) == 4


def test_printable_changes_only_codes_that_are_not_text():
    assert printable("<b>$x^$ #1 Très 重症") == "<b>$x^$ #1 Très 重症"
    assert printable("a\x00b\nc\ud800") == "a b c "


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (57_114.3, 730, "£57,110"),
        (81.376, 5.3, "£81"),
        (81.376, 0.2, "£81.38"),
        (3.2, 500, "£3"),
        (81.376, 0, "£81.38"),
    ],
)
def test_money_stops_at_the_second_digit_of_its_error_but_never_reads_as_zero(value, se, text):
    assert Units("GBP").money(value, se) == text


def test_a_minus_sign_is_joined_to_its_currency_and_to_nothing_else():
    assert prose("−£5, 1 − exp(−H·L), −7") == "−\u200d£5, 1 − exp(−H·L), −7"

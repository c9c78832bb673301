import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.report.formatter import Formatter
from loadlife.report.wording import digits_for
from tests.report.reading import read_back

EN, RU = Formatter("en", 0.9), Formatter("ru", 0.9)
POSITIVE = st.floats(1e-30, 1e30)


@pytest.mark.parametrize(
    ("value", "english", "russian"),
    [
        (3760.84, "3760", "3760"),
        (3.5, "3.50", "3,50"),
        (9.996, "10.0", "10,0"),
        (-0.012345, "−0.0123", "−0,0123"),
        (123456.0, "123\u00a0000", "123\u00a0000"),
        (2.248e-4, "2.25×10⁻⁴", "2,25·10⁻⁴"),
        (9.9996e11, "1.00×10¹²", "1,00·10¹²"),
        (0.0, "0", "0"),
        (-0.0, "0", "0"),
    ],
)
def test_numbers_have_three_digits_and_the_languages_marks(value, english, russian):
    assert (EN.number(value), RU.number(value)) == (english, russian)


@given(POSITIVE, st.integers(1, 6), st.sampled_from([EN, RU]))
def test_a_rounded_bound_stays_on_its_side_and_close(value, digits, fmt):
    low, high = (read_back(fmt.number(value, digits, side)) for side in ("down", "up"))
    assert low <= value * (1 + 1e-11)
    assert high >= value * (1 - 1e-11)
    assert high - low <= value * 10 ** (1 - digits) * 1.001


def test_binary_noise_does_not_round_a_round_number_away():
    assert EN.number(0.1 + 0.2, 2, "up") == "0.30"
    assert EN.number(0.7 + 0.1, 2, "down") == "0.80"


@pytest.mark.parametrize(
    ("reliability", "text"),
    [
        (0.854227, "0.854"),
        (0.89996, "0.899"),
        (0.998999, "0.9989"),
        (0.999952017, "0.999952"),
        (0.9, "0.900"),
        (1 - 1e-9, ">\u00a00.999999"),
        (1.0, ">\u00a00.999999"),
        (0.0, "<\u00a00.001"),
    ],
)
def test_reliability_is_rounded_down_and_is_never_one(reliability, text):
    assert EN.reliability(reliability) == text


@given(st.floats(0.001, 1 - 2e-6))
def test_a_shown_reliability_keeps_its_failure_probability_to_a_tenth(reliability):
    shown = read_back(EN.reliability(reliability))
    assert shown <= reliability + 1e-12
    assert 1 - shown <= 1.1001 * (1 - reliability)


def test_a_failure_probability_is_neither_impossible_nor_certain():
    assert [EN.probability(pf) for pf in (0.0, 1e-23, 0.1932, 1.0)] == [
        "≈\u00a00",
        "1.0×10⁻²³",
        "0.193",
        ">\u00a00.999",
    ]


def test_a_bound_carries_its_sign_and_is_rounded_outwards():
    assert EN.pf(3.01e-7, "<").text == "<\u00a03.1×10⁻⁷"


def test_a_share_is_all_or_nothing_only_when_it_is():
    texts = [EN.percent(share).replace("\u00a0", " ") for share in (0, 1e-7, 0.0123, 0.99999, 1)]
    assert texts == ["0 %", "< 0.01 %", "1.2 %", "> 99.9 %", "100 %"]


@pytest.mark.parametrize(
    ("lower", "texts"),
    [(3728.9, ("3761", "3728")), (3399.0, ("3760", "3390")), (2290.0, ("3800", "2200"))],
)
def test_a_wider_bound_leaves_fewer_digits(lower, texts):
    assert tuple(cell.text for cell in EN.with_lower(3760.84, lower, "h")) == texts


def test_an_estimate_without_an_error_has_three_digits():
    assert digits_for(3760.84, None) == 3


def test_a_stated_reliability_keeps_all_its_nines():
    assert RU.target(0.99999999).text == "0,99999999"


def test_dates_follow_the_language():
    moment = "2025-03-04T05:06:07+00:00"
    assert (EN.moment(moment), RU.moment(moment)) == (
        "2025-03-04 05:06 UTC",
        "04.03.2025 05:06 UTC",
    )

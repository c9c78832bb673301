import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadlife.subjects.fleet.maths.evidence import wear_seen
from loadlife.subjects.fleet.maths.lives import Inspections, ages, restarting_hinges, split_lives

LIMIT = 1.5


def one_hinge(wear, time=None, **more):
    time = 1000.0 * np.arange(len(wear)) if time is None else np.array(time, dtype=float)
    more = {key: np.array(value) for key, value in more.items()}
    return Inspections(np.zeros(len(wear), dtype=np.int64), time, np.array(wear), **more)


def split(*arguments, **more):
    lives = split_lives(one_hinge(*arguments, **more), LIMIT)
    return [part.round(9).tolist() for part in np.split(lives.wear, lives.starts[1:-1])]


@pytest.mark.parametrize(
    ("wear", "lives"),
    [
        ([0.3, 0.5, 0.7, 0.66], [[0.3, 0.5, 0.7, 0.66]]),
        ([0.3, 0.8, 1.3, 0.35, 0.8], [[0.3, 0.8, 1.3], [0.35, 0.8]]),
        ([0.3, 1.0, 0.35, 1.0], [[0.3, 1.0], [0.35, 1.0]]),
        ([1.4, 0.3], [[1.4], [0.3]]),
        ([0.3, 0.4, 0.5, 0.6, 0.31], [[0.3, 0.4, 0.5, 0.6], [0.31]]),
        ([0.3, 0.4, 5.0, 0.6, 0.7], [[0.3, 0.4, 0.6, 0.7]]),
        ([0.7, 0.8, 0.09, 1.0, 1.1], [[0.7, 0.8, 1.0, 1.1]]),
    ],
)
def test_a_dip_a_replacement_and_a_slip_are_told_apart(wear, lives):
    assert split(wear) == lives


def test_repeats_are_averaged_but_not_across_a_replacement():
    time = [0, 0, 1000, 1000, 1000, 2000]
    assert split([0.3, 0.32, 0.3, 1.4, 1.42, 0.6], time) == [[0.31, 1.41], [0.3, 0.6]]


@pytest.mark.parametrize("marked", [[0, 0, 1, 0], [0, 1, 0, 0], [0, 1, 1, 0]])
def test_a_mark_may_stand_on_the_worn_reading_or_the_new(marked):
    found = split([0.3, 1.4, 0.3, 0.6], [0, 1000, 1000, 2000], renewed=np.array(marked, dtype=bool))
    assert found == [[0.3, 1.4], [0.3, 0.6]]


def test_a_mark_starts_a_life_where_no_drop_shows():
    assert split([0.3, 0.5, 0.55], renewed=[False, False, True]) == [[0.3, 0.5], [0.55]]


def test_with_dates_an_age_that_starts_again_is_a_new_bushing():
    found = split([0.3, 0.9, 1.5, 0.3, 0.8], [0, 2e3, 4e3, 0, 1500], day=[1.0, 200, 400, 400, 550])
    assert found == [[0.3, 0.9, 1.5], [0.3, 0.8]]


def test_without_dates_an_age_that_starts_again_is_noticed():
    wear, time = [0.3, 0.9, 1.5, 0.3, 0.8], [0, 2e3, 4e3, 0, 1500]
    assert restarting_hinges(one_hinge(wear, time), 1.2).tolist() == [0]
    newest_first = one_hinge([1.5, 0.9, 0.3], [4e3, 2e3, 0])
    assert not restarting_hinges(newest_first, 1.2).size


def test_an_hour_meter_is_not_taken_for_an_age():
    lives = split_lives(one_hinge([0.5, 0.7, 0.9], [9000, 10_000, 11_000]), LIMIT, 0.3)
    age, trusted = ages(lives, 0.3)
    assert age == pytest.approx([1000, 2000, 3000])
    assert not trusted.any()


@pytest.mark.parametrize(
    ("wear", "initial", "evidence"),
    [
        ([0.3, 0.5], None, "slopes"),
        ([0.5, 0.51], None, "no-wear-seen"),
        ([0.9, 0.85, 0.8], None, "no-wear-seen"),
        ([0.5], None, "too-few-readings"),
        ([0.5], 0.3, "levels"),
        ([0.3], 0.3, "too-few-readings"),
    ],
)
def test_wear_must_show_before_it_is_forecast(wear, initial, evidence):
    lives = split_lives(one_hinge(wear, 1000 * np.arange(1, len(wear) + 1)), LIMIT, initial)
    assert wear_seen(lives, initial).evidence == evidence


READINGS = st.tuples(st.integers(0, 3), st.integers(0, 6), st.integers(0, 32))


@given(st.lists(READINGS, min_size=1, max_size=25), st.randoms())
def test_any_table_gives_ordered_lives_whatever_its_row_order(rows, random):
    def lives_of(rows):
        hinge, time, wear = np.array(rows).T
        hinge = np.unique(hinge, return_inverse=True)[1]
        return split_lives(Inspections(hinge, 500.0 * time, wear / 16), LIMIT)

    lives, shuffled = lives_of(rows), lives_of(random.sample(rows, len(rows)))
    assert lives.present.size == len({row[0] for row in rows})
    assert (np.diff(lives.time)[np.diff(lives.life) == 0] > 0).all()
    assert (ages(lives, None)[0] >= 0).all()
    assert (lives.wear.tolist(), lives.starts.tolist()) == (
        shuffled.wear.tolist(),
        shuffled.starts.tolist(),
    )

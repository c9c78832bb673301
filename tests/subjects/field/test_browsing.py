import numpy as np
import pytest

from loadlife.engine.job import open_job
from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session
from loadlife.store.parquet import Damaged
from loadlife.subjects.field.step.browsing import build_pyramids, stored_timeline
from loadlife.tools.exploring.edits import Stretch, stretches_in
from loadlife.tools.exploring.markers import files_of, markers, shaded
from loadlife.tools.pruning import find_surplus, remove_surplus

CAMPAIGN = """[field.f]
files = "*.csv"
{keys}
channel.x = {{ column = "x", gain = {gain} }}
"""


def write_record(path, times, values):
    rows = "".join(f"{time:.3f},{value}\n" for time, value in zip(times, values, strict=True))
    path.write_text("time [s],x [kN]\n" + rows)


def opened(folder, keys="", gain=2, keep=False):
    (folder / "campaign.toml").write_text(CAMPAIGN.format(keys=keys, gain=gain))
    session, campaign = Session(), load_campaign(folder)
    trial = session.run(campaign) if keep else session.try_out(campaign)
    table, read = files_of(trial, "f"), []
    build_pyramids(table, read.append)
    assert sum(read) == sum(file.stamp.size for file in table.files)
    return trial, stored_timeline(table)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A fast file of several frames with a gap and invalid samples, and then a slow one."""
    folder, random = tmp_path_factory.mktemp("mixed"), np.random.default_rng(3)
    fast, slow = np.arange(140_000) / 1000, np.arange(3000) / 2
    fast[70_001:] += 500
    values = random.integers(-1000, 1000, 143_000).astype(float)
    values[[70_000, 70_001, 139_999, 141_500]] = 90_000, -80_000, 70_000, -60_000
    values[20_000:20_400] = np.nan
    write_record(folder / "a.csv", fast, values[:140_000])
    write_record(folder / "b.csv", slow, values[140_000:])
    trial, timeline = opened(folder)
    return trial, timeline, np.r_[fast, 640 + slow], 2 * values


def test_no_peak_is_lost_or_moved_at_any_depth(mixed):
    _, timeline, times, values = mixed
    random, columns = np.random.default_rng(0), 200
    assert timeline.length == pytest.approx(2140)
    for length in np.geomspace(0.003, 2140, 120):
        centre = random.choice([70.0, 570.0, 640.0, 20.2, random.uniform(0, 2140)])
        start = centre - length * random.uniform(0.1, 0.9)
        stop = start + length
        view = timeline.view("x", start, stop, columns)
        inside = view[(view.start >= start) & (view.start <= stop)]
        wanted = values[(times >= start) & (times <= stop)]
        assert len(inside) <= 2 * columns
        assert np.isnan(wanted).all() == np.isnan(inside.high).all()
        if not np.isnan(wanted).all():
            assert np.nanmax(inside.high) == np.nanmax(wanted)
            assert np.nanmin(inside.low) == np.nanmin(wanted)
        assert (inside.stop - inside.start <= 2 * length / columns).all()
        for index in random.integers(len(inside), size=5) if len(inside) else ():
            own = values[(times > inside.start[index] - 1e-7) & (times < inside.stop[index] + 1e-7)]
            extremes = [np.fmin.reduce(own), np.fmax.reduce(own)]
            np.testing.assert_equal([inside.low[index], inside.high[index]], extremes)


@pytest.mark.parametrize(("start", "stop", "shown"), [(69.99, 600, True), (0, 69.99, False)])
def test_a_peak_at_the_edge_of_a_wide_view_is_on_its_own_side(mixed, start, stop, shown):
    view = mixed[1].view("x", start, stop, 100)
    assert (180_000 in view.high[(view.start >= start) & (view.start <= stop)]) == shown


def test_the_deepest_view_is_the_samples_with_one_beyond_each_side(mixed):
    _, timeline, times, values = mixed
    view = timeline.view("x", 65.5305, 65.5405, 1000)
    assert view.start == pytest.approx(times[65_530:65_542])
    assert view.low.tolist() == view.high.tolist() == values[65_530:65_542].tolist()


def test_the_line_breaks_at_a_gap_which_is_marked(mixed):
    trial, timeline, _, _ = mixed
    view = timeline.view("x", 0, timeline.length, 1000)
    assert view.stop[view.ends_run == 1] == pytest.approx([70, 2139.5])
    (gap,) = (it for it in markers(trial, "f", timeline) if it.kind == "gap")
    assert (gap.start, gap.stop) == pytest.approx((70, 570), abs=0.01)


def test_a_stretch_over_two_files_is_given_in_the_time_of_each(mixed):
    found = stretches_in(mixed[1], 630.123, 650.456)
    assert found == [Stretch("a.csv", "630.12", None), Stretch("b.csv", None, "10.5")]


def test_a_clock_that_was_set_back_is_laid_out_in_order(tmp_path):
    write_record(tmp_path / "a.csv", [*range(100), *range(50)], range(150))
    trial, timeline = opened(tmp_path, 'drop = { from = "10 s", to = "20 s" }')
    view = timeline.view("x", 0, 150, 1000)
    assert view.start.tolist() == list(range(150))
    assert view.high.tolist() == list(range(0, 300, 2))
    (outline,) = timeline.files[0].groups
    assert (outline.resets.tolist(), outline.shifts.tolist()) == ([100], [100])
    assert shaded(files_of(trial, "f"), timeline, 0, 150) == [(10, 20)]


def test_machines_whose_rows_alternate_lie_end_to_end(tmp_path):
    rows = "".join(f"{time},{it},{time + 100 * (it == 'B')}\n" for time in range(50) for it in "AB")
    (tmp_path / "a.csv").write_text("time [s],machine,x [kN]\n" + rows)
    _, timeline = opened(tmp_path, 'labels.machine = { column = "machine" }', gain=1)
    assert timeline.view("x", 0, 100, 1000).high.tolist() == [*range(50), *range(100, 150)]


def test_what_keep_leaves_out_is_shaded(tmp_path):
    write_record(tmp_path / "a.csv", range(100), range(100))
    trial, timeline = opened(tmp_path, 'keep = [{ from = "10 s", to = "20 s" }, { from = "90 s" }]')
    assert sorted(shaded(files_of(trial, "f"), timeline, 0, 100)) == [(0, 10), (20, 90)]


def test_a_calibration_has_its_own_files_and_the_oldest_make_room(tmp_path):
    write_record(tmp_path / "a.csv", range(100), range(100))
    timelines = [opened(tmp_path, gain=gain)[1] for gain in (1, 2, 3)]
    assert [it.view("x", 0, 100, 10).high.max() for it in timelines[1:]] == [198, 297]
    assert len(list(tmp_path.rglob("pyramids/*"))) == 4
    with pytest.raises(Damaged):
        timelines[0].view("x", 0, 100, 10)


@pytest.mark.parametrize("suffix", ["zip", "rows"])
def test_a_cut_file_is_made_again(tmp_path, suffix):
    write_record(tmp_path / "a.csv", range(100), range(100))
    trial, _ = opened(tmp_path)
    (path,) = tmp_path.rglob(f"pyramids/*.{suffix}")
    path.write_bytes(path.read_bytes()[:-40])
    assert stored_timeline(files_of(trial, "f")) is None
    assert opened(tmp_path)[1].view("x", 0, 100, 10).high.max() == 198


def test_pruning_takes_the_files_of_records_that_are_gone(tmp_path):
    for first in (0, 5):
        write_record(tmp_path / "a.csv", range(100), range(first, first + 100))
        trial, _ = opened(tmp_path, keep=True)
    with open_job(trial.campaign) as job:
        remove_surplus(job, find_surplus(job, keep=1))
    assert len(list(tmp_path.rglob("pyramids/*"))) == 2
    assert stored_timeline(files_of(trial, "f")).view("x", 0, 100, 10).high.max() == 208

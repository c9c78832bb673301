"""Results and samples as DataFrames, and the same as files."""

import json
import tarfile

import numpy as np
import pandas as pd
import pytest

import loadlife
from loadlife_flows.cli import execute
from tests.report.reading import sheets
from tests.support import ROOT

CAMPAIGN = """language = "ru"
[field."../rig"]
files = "logs/*.csv"
[field.rig]
files = "logs/*.csv"
labels = { path = "{machine}.csv", mode = { column = "state" } }
drop = [{ from = "1 s", to = "2 s" }]
channel.stress = { column = "gauge", modulus = "200 GPa" }
channel.time = { formula = "2 * stress", unit = "MPa" }

[part."=lug"]
stress = { mean = "200 MPa", sd = "30 MPa" }
strength = { mean = "350 MPa", sd = "40 MPa" }
required_reliability = 0.99
"""
STRAIN = np.random.default_rng(1).normal(0, 300, (2, 50)).round(1)
KEPT = np.r_[0:10, 20:50]


@pytest.fixture
def campaign(write):
    for machine, strain in zip(["007", "B"], STRAIN, strict=True):
        rows = [f"{n / 10},{e},{'lift' if n < 25 else 'idle'}" for n, e in enumerate(strain)]
        write(f"logs/{machine}.csv", "\n".join(["Time [s],gauge [um/m],state", *rows, ""]))
    return write("campaign.toml", CAMPAIGN)


def test_samples_are_calibrated_labelled_and_without_what_is_dropped(campaign):
    frame = loadlife.samples(campaign, "rig")
    assert list(frame) == ["time", "file", "machine", "mode", "stress", "time (channel)"]
    np.testing.assert_allclose(frame["stress"], 0.2 * STRAIN[:, KEPT].ravel())
    np.testing.assert_allclose(frame["time"], np.tile(KEPT / 10, 2))
    assert frame["machine"].tolist() == ["007"] * 40 + ["B"] * 40
    assert frame["mode"].tolist() == (["lift"] * 15 + ["idle"] * 25) * 2
    assert (frame["file"][0], frame.attrs["units"]["stress"]) == ("logs/007.csv", "MPa")
    assert not list(campaign.parent.glob(".loadlife/*/history/*"))


@pytest.mark.parametrize("rows", [7, 40, 1000])
def test_chunks_add_up_to_the_whole(campaign, rows):
    chunks = list(loadlife.samples(campaign, "rig", "stress", chunk_rows=rows))
    assert {len(chunk) for chunk in chunks[:-1]} <= {rows}
    pd.testing.assert_frame_equal(pd.concat(chunks), loadlife.samples(campaign, "rig", ["stress"]))


@pytest.mark.parametrize(("field", "channel"), [("rigg", None), ("rig", "stres")])
def test_a_misspelt_name_is_refused_at_once_with_the_nearest(campaign, field, channel):
    with pytest.raises(loadlife.InputError, match="Did you mean"):
        loadlife.samples(campaign, field, channel, chunk_rows=10)


def test_tables_are_those_of_the_workbook_in_english(campaign, tmp_path):
    campaign.write_text(CAMPAIGN.replace('"ru"', '"en"'))
    loadlife.run(campaign, tmp_path / "en")
    workbook = sheets((tmp_path / "en/results.xlsx").read_bytes())
    campaign.write_text(CAMPAIGN)
    results = loadlife.run(campaign, tmp_path / "ru")
    frames = loadlife.tables(results)
    assert results["language"] == "ru"
    assert len(set(frames) - {"figures"}) >= len(workbook)
    assert frames["answers"].fillna("").to_dict("records") == workbook["Answers"]
    assert frames["answers"].set_index("Item")["Verdict"]["part.=lug"] == "met"
    assert frames["figures"]["Value"].tolist() == pytest.approx([0.00134990], rel=1e-5)
    assert set(loadlife.tables(tmp_path / "ru")) == set(frames)


def test_the_first_release_s_results_give_their_figures(tmp_path):
    with tarfile.open(ROOT / "tests/release/36442bb.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    stored = json.loads((tmp_path / "workspace/results.json").read_text())
    answers = loadlife.tables(tmp_path / "workspace")["answers"].set_index("Item")
    assert answers["Value"]["fatigue.weld"] == stored["fatigue"]["weld"]["life_hours"]
    assert answers["Verdict"]["part.lug"] == "met"


def test_a_file_that_is_no_results_is_refused(write):
    with pytest.raises(loadlife.InputError, match=r"not a results\.json"):
        loadlife.tables(write("results.json", "[1]"))


def test_export_writes_the_same_as_parquet(campaign, tmp_path):
    assert execute(["export", str(campaign), str(tmp_path / "out")]) == 0
    written = pd.read_parquet(tmp_path / "out/samples/rig.parquet")
    pd.testing.assert_frame_equal(written, loadlife.samples(campaign, "rig"))
    assert {path.name for path in (tmp_path / "out/samples").iterdir()} == {
        "rig.parquet",
        "___rig.parquet",
    }
    assert "part.=lug" in pd.read_parquet(tmp_path / "out/tables/answers.parquet")["Item"].tolist()


def test_csv_has_units_in_its_titles_and_no_formula(campaign, tmp_path):
    (tmp_path / "logs/B.csv").rename(tmp_path / "logs/=1+1.csv")
    command = ["export", str(campaign), str(tmp_path / "out"), "--format", "csv"]
    assert execute([*command, "--only", "samples"]) == 0
    written = pd.read_csv(tmp_path / "out/samples/rig.csv", dtype={"machine": str})
    np.testing.assert_allclose(written["stress [MPa]"], 0.2 * STRAIN[:, KEPT].ravel())
    assert set(written["machine"]) == {"007", "'=1+1"}
    assert not (tmp_path / "out/tables").exists()


def test_export_overwrites_only_when_told_and_never_a_record(campaign, tmp_path, capsys):
    command = ["export", str(campaign), str(tmp_path), "--format", "csv", "--only", "samples"]
    assert [execute(command), execute(command), execute([*command, "--overwrite"])] == [0, 2, 0]
    (tmp_path / "samples/rig.csv").write_bytes(record := (tmp_path / "logs/B.csv").read_bytes())
    campaign.write_text(CAMPAIGN.replace("logs/*.csv", "samples/rig.csv"))
    assert execute([*command, "--overwrite"]) == 2
    assert "одна из записей" in capsys.readouterr().err
    assert (tmp_path / "samples/rig.csv").read_bytes() == record

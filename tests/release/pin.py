"""Pin a release: `python tests/release/pin.py NAME`, with that release installed.

It writes NAME.tar.xz beside this file: simulated records, their campaign, the workspace of two
runs, and the interface that the release offers.
"""

import dataclasses
import inspect
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import typer

import loadlife
from loadlife.texts import catalogue
from loadlife_flows.cli import app

CAMPAIGN = """name = "A pinned release (simulated data)"
workspace = "workspace"

[bench.bronze]
files = "bench.csv"
specimen = "Specimen"
load = "Load"
time = "Time"
wear = "Wear"
steady_from = "100 h"

[field.shift]
files = "logs/*.csv"
labels = { path = "{machine}.csv" }

[hinge.pivot]
bench = "bronze"
load = { channel = "shift.pressure" }
wear_limit = "1.5 mm"
initial_wear = "0.2 mm"
service_life = "2000 h"
required_gamma = 90

[part.lug]
stress = { mean = "200 MPa", sd = "30 MPa" }
strength = { mean = "350 MPa", sd = "40 MPa" }
required_reliability = 0.99

[fatigue.weld]
stress = { channel = "shift.stress" }
curve = { standard = "EN 1993-1-9", category = 71 }

[replacements.pins]
files = "replacements.csv"
time = "Age"
status = "Status"
"""


def interface():
    """The flags, public names and warning codes of the loadlife that is installed."""
    commands = typer.main.get_command(app)
    flags = {
        name: sorted(flag for option in command.params for flag in option.opts)
        for name, command in {"": commands, **commands.commands}.items()
    }
    names = {
        name: [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(getattr(loadlife, name)).parameters.values()
        ]
        for name in loadlife.__all__
    }
    chance = loadlife.failure_probability(lambda x: x, {"x": loadlife.Law(3, 1)})
    returned = {
        "failure_probability": chance,
        "fit_weibull": loadlife.fit_weibull([1, 2, 4]),
        "InputError": loadlife.InputError("cause").problems[0],
        "Law": loadlife.Law(1),
    }
    return {
        "flags": flags,
        "names": names,
        "attributes": {key: list(dataclasses.asdict(value)) for key, value in returned.items()},
        "codes": sorted({key.split(".")[1] for key in catalogue() if key.startswith("warning.")}),
    }


def write_records(folder):
    rng = np.random.default_rng(1)
    rows = ["Specimen,Load [MPa],Time [h],Wear [mm]"]
    for number, load in enumerate([8, 16, 24, 32] * 3):
        rate = 1e-5 * load * rng.normal(1, 0.1)
        rows += [
            f"S{number},{load},{t},{rate * t + 0.05 * (t > 0):.4f}" for t in range(0, 500, 100)
        ]
    (folder / "bench.csv").write_text("\n".join(rows) + "\n")
    ages = 5000 * rng.weibull(3, 20)
    rows = [f"{min(age, 5500):.0f},{'failed' if age < 5500 else 'survived'}" for age in ages]
    (folder / "replacements.csv").write_text("\n".join(["Age [h],Status", *rows]) + "\n")
    (folder / "logs").mkdir()
    for machine in "AB":
        samples = zip(rng.normal(20, 3, 300), rng.normal(50, 20, 300), strict=True)
        rows = [f"{n / 10},{p:.2f},{s:.1f}" for n, (p, s) in enumerate(samples)]
        heading = "Time [s],pressure [MPa],stress [MPa]"
        (folder / "logs" / f"{machine}.csv").write_text("\n".join([heading, *rows]) + "\n")


def pin(name, folder):
    write_records(folder)
    for text in (CAMPAIGN.replace("1.5 mm", "1.4 mm"), CAMPAIGN):
        (folder / "campaign.toml").write_text(text)
        loadlife.run(folder)
    offered = interface()
    for document in ("campaign", "results"):
        command = [sys.executable, "-P", "-m", "loadlife_flows", "schema", document]
        offered[document] = json.loads(subprocess.check_output(command))
    (folder / "interface.json").write_text(json.dumps(offered))
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz"), "w:xz") as archive:
        archive.add(folder, ".")


if __name__ == "__main__":
    scratch = Path(tempfile.mkdtemp())
    pin(sys.argv[1], scratch)
    shutil.rmtree(scratch)

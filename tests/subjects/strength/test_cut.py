"""A part on a mechanism's cut: a level boom with a known load at its tip."""

import numpy as np
import pytest

from loadlife.engine.loading import load_campaign
from loadlife.engine.session import Session
from loadlife.errors import InputError
from tests.subjects.field.rig import write_csv

SECTION = 'section = { shape = "rectangle", height = "200 mm", width = "60 mm" }'
CAMPAIGN = """
[field.shift]
files = "log.csv"

[mechanism.crane]
field = "shift"
unit = "mm"
load = {{ at = "tip", direction = "vertical" }}
points = {{ foot = [0, 0], base = [1000, -1000], eye = [1000, 0], tip = [4000, 0] }}
body.ground = {{ points = ["foot", "base"], fixed = true }}
body.boom = {{ points = ["foot", "eye", "tip"] }}
cut.root = {{ body = "boom", at = [2000, 0], towards = "tip"{of_cut} }}

[mechanism.crane.cylinder.lift]
ends = ["base", "eye"]
bore = "100 mm"
piston_side = "pressure"
length = "length"

[part.root]
strength = {{ mean = "355 MPa", sd = "25 MPa" }}
{part}
"""


def part_of(folder, part, of_cut=f", {SECTION}"):
    pressure = (12 + 8 * np.sin(np.arange(400) / 5) ** 2).round(3)
    columns = {"time [s]": np.arange(400), "pressure [MPa]": pressure}
    write_csv(folder / "log.csv", columns | {"length [mm]": np.full(400, 1000)})
    (folder / "campaign.toml").write_text(CAMPAIGN.format(part=part, of_cut=of_cut), "utf-8")
    return Session().try_out(load_campaign(folder)).results["part"]["root"]


@pytest.mark.parametrize(("own", "width"), [("", 60), (SECTION.replace("60", "40"), 40)])
def test_a_cut_gives_its_loads_and_its_section_unless_the_part_has_one(tmp_path, own, width):
    size = 'size = { solve = "height", reliability = 0.999 }'
    part = part_of(tmp_path, f'cut = "crane.root"\n{own}\n{size}')
    at_tip = 20 * np.pi * 50**2 / 4
    stress = at_tip * 2000 / (width * 200**2 / 6)
    assert part["worst_loads"][0]["level"] == pytest.approx(stress, rel=1e-3)
    needed = 200 * np.sqrt(stress / (355 - 3.0902 * 25))
    assert part["size"]["over_record"] == pytest.approx(needed, rel=2e-3)


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ('cut = "crane.root"', "neither this part nor the cut"),
        (f'cut = "crane.rot"\n{SECTION}', "no cut 'rot'"),
        (f'cut = "crane.root"\n{SECTION}\nbending = "3 kN*m"', "gives bending already"),
        (f'cut = "crane.root"\n{SECTION}\nsize = {{ solve = "wall", reliability = 0.9 }}', "wall"),
    ],
)
def test_a_mistake_with_a_cut_is_refused(tmp_path, part, words):
    with pytest.raises(InputError, match=words):
        part_of(tmp_path, part, of_cut="")

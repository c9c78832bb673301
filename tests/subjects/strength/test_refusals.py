import pytest

from loadlife.errors import InputError
from tests.subjects.strength.asking import STEEL, ask, limit_state

LUG = f'[part.lug]\nstress = {{ mean = "200 MPa", sd = "30 MPa" }}\n{STEEL}\n'
TUBE = f"""[part.tube]
section = {{ shape = "tube", diameter = "60 mm", thickness = "5 mm" }}
bending = {{ mean = "2 kN*m", cv = 0.1 }}
{STEEL}
"""
ROPE = '[rope.line]\nbreaking_force = { mean = "300 kN", cv = 0.05 }\ntension = "90 kN"\n'


def size(name):
    return f'size = {{ solve = "{name}", reliability = 0.999 }}\n'


def correlations(*pairs):
    tables = (f'{{ between = ["{a}", "{b}"], coefficient = {rho} }}' for a, b, rho in pairs)
    return f"correlations = [{', '.join(tables)}]\n"


REFUSED = {
    r"line 2, part.lug.stress.sd: -30 MPa is negative": LUG.replace('"30', '"-30'),
    r"section.thickness: .*thicker than half": TUBE.replace('"5 mm"', '"31 mm"'),
    r"required_reliability: 1 is not between": LUG + "required_reliability = 1",
    r"size.reliability: 99.9 is not between": TUBE + size("diameter").replace("0.999", "99.9"),
    r"formula: .*joins MPa and kN": limit_state(
        "x1 - force", law='{ mean = "9 MPa", cv = 0.1 }', more='constants.force = "1 kN"'
    ),
    r"formula: .*longer than": limit_state("x1" + " + 1" * 3000),
    r"formula: .*50 deep": limit_state("(" * 60 + "x1" + ")" * 60),
    r"unknown name 'x2'": limit_state("x1 - x2"),
    r"no finite value at the means": limit_state("1 / x1"),
    r"'x1' is already taken": limit_state("x1", more="constants.x1 = 2"),
    r"nothing here is random": '[part.a]\nstress = "1 MPa"\nstrength = "2 MPa"',
    r"size: no diameter .* strength's own scatter": TUBE.replace('"28', '"120') + size("diameter"),
    r"size: no thickness up to 30 mm": TUBE.replace('"2 kN', '"6 kN') + size("thickness"),
    r"size: the reliability stays above": limit_state(
        "5 - x1 + sin(c)", more="constants.c = 1\n" + size("c")
    ),
    r"Did you mean 'diameter'": TUBE + size("diametre"),
    r"cannot be given by diameter": TUBE.replace(', thickness = "5 mm"', ""),
    r"bending.mean: .*cannot be converted": TUBE.replace('"2 kN*m"', '"2 kN"'),
    r"strength: the unit is missing": LUG.replace(STEEL, "strength = { mean = 350, sd = 28 }"),
    r"not above zero": TUBE.replace('"60 mm"', '"-60 mm"'),
    r"suits only torque": TUBE.replace("strength", "shear_strength"),
    r"takes no section": TUBE + 'stress = "1 MPa"',
    r"stress cannot be found": f"[part.a]\n{STEEL}",
    r"needs measured loads": LUG + 'service_time = "10 h"',
    r"Name the loads": limit_state("3 - x1", more="applications = 10"),
    r"only one is drawn anew": LUG
    + "applications = 9\n"
    + correlations(("stress", "strength", 0.5)),
    r"correlations: .*contradict": limit_state(
        "x1 + x2 + x3", 3, more=correlations(("x1", "x2", 0.9), ("x2", "x3", 0.9))
    ),
    r"cannot have the correlation -0.9": limit_state(
        "x1 - x2", 2, '{ mean = 1, sd = 1, law = "lognormal" }', correlations(("x1", "x2", -0.9))
    ),
    r"holds for one diameter only": ROPE + 'diameter = "20 mm"\n' + size("diameter"),
    r"a rope needs one strength": ROPE + 'strength = "1570 MPa"\ndiameter = "20 mm"',
    r"there is no \[rope.lug\]": LUG + '[structure.s]\nropes = ["lug"]',
    r"no section has 'strenght'": LUG + '[structure.s]\nparts = "lug"\nshared = "strenght"',
    r"different services": f"{LUG}applications = 5\n{TUBE}applications = 6\n"
    '[structure.s]\nparts = ["lug", "tube"]',
    r"lug cannot be sized": f'{LUG}{TUBE}[structure.s]\nparts = ["lug", "tube"]\n'
    "size.reliability = 0.99999",
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_mistake_is_refused_with_its_place_and_cause(tmp_path, words):
    with pytest.raises(InputError, match=words) as refusal:
        ask(tmp_path, REFUSED[words])
    assert all(each.fix and "campaign.toml, line" in each.where for each in refusal.value.problems)

"""A value that no real material has is refused, and an unusual one undermines."""

from typing import Annotated

import pytest
from pydantic import ValidationError

from loadlife.campaign.physical import physical, unusual_values
from loadlife.campaign.random import Random
from loadlife.campaign.table import CampaignTable
from loadlife.campaign.values import Amount, Number
from loadlife.checks.ranges import RANGES


class Gauge(CampaignTable):
    modulus: Annotated[Amount, physical("modulus")] | None = None
    factor: Annotated[Number, physical("gauge-factor")] = 2.0
    density: Annotated[Random, physical("density")] | None = None


class Rig(CampaignTable):
    gauge: dict[str, Gauge]


@pytest.mark.parametrize(
    ("keys", "meant"),
    [
        ({"modulus": "210 MPa"}, "210 GPa"),
        ({"modulus": "210000 GPa"}, "210000 MPa"),
        ({"density": {"mean": "7.85 kg/m^3", "cv": 0.01}}, "7.85 g/cm^3"),
        ({"factor": 2100}, '"2.1"'),
    ],
)
def test_an_impossible_value_is_refused_with_what_was_likely_meant(keys, meant):
    with pytest.raises(ValidationError) as refusal:
        Gauge.model_validate(keys)
    assert meant in str(refusal.value)


def test_an_unusual_value_is_found_at_any_depth():
    gauges = {"a": {"modulus": "21 GPa", "factor": 2.08}, "b": {"modulus": "30000 ksi"}}
    [notice] = unusual_values(Rig.model_validate({"gauge": gauges}))
    assert (notice.code, notice.undermines) == ("outside-physical-range", "answers")
    assert (notice.values["key"], notice.values["likely"]) == ("gauge.a.modulus", "210 GPa")


def test_the_usual_range_lies_within_the_possible_one():
    for meaning, known in RANGES.items():
        assert known.possible[0] <= known.usual[0] < known.usual[1] <= known.possible[1], meaning

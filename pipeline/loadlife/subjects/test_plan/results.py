"""`test_plan.NAME`: the tests that stand for a service. Stresses are ranges, in MPa."""

from typing_extensions import TypedDict


class PlanUnits(TypedDict):
    stress: str
    service: str
    """Of `service_life` and `duration`: h for any time."""


class RigBlock(TypedDict):
    range: float
    """After the fatigue table's factor, like `mean`."""
    mean: float
    range_at_gauge: float
    """Before that factor."""
    cycles: int
    """In all repeats together."""
    cycles_per_repeat: int
    damage: float


class RigProgramme(TypedDict):
    blocks: list[RigBlock]
    """Ascending. The last is the most damaging recorded cycle."""
    repeats: int
    """How often the blocks are run through, so that large and small cycles are mixed."""
    cycles: int
    service_cycles: float
    """The cycles that it stands for."""
    damage: float
    hours: float | None
    """None without `frequency`, as below."""


class ConstantRange(TypedDict):
    range: float
    mean: float
    cycles: float
    hours: float | None


class BenchTest(TypedDict):
    """In the bench's units."""

    load: float
    load_unit: str
    time: float
    time_unit: str
    hours: float | None
    """None where the bench counts cycles or distance, and no rate is stated."""
    wear: float
    """A mean hinge's, after running-in."""
    wear_unit: str
    acceleration: float
    """The mean rate of wear on the bench over that in service."""
    tested_loads: list[float] | None


class OtherShape(TypedDict):
    shape: float
    reliability: float


class PlanResult(TypedDict):
    """What the plan does not ask for is None."""

    units: PlanUnits
    service_life: float
    part: str | None
    """The fatigue table or the hinge, as kind.NAME."""
    machine: str | None
    """The hardest-worked one, whose service a programme stands for."""
    damage: float | None
    """Miner's sum in `service_life`, on the fatigue table's curve."""
    frequency: float | None
    """In Hz."""
    programme: RigProgramme | None
    constant_range: ConstantRange | None
    bench_test: BenchTest | None
    reliability: float | None
    assumed_shape: float | None
    specimens: int | None
    duration: float | None
    service_lives: float | None
    """`duration` over `service_life`: how often each specimen must last the test of a service."""
    at_other_shape: OtherShape | None
    """What the same tests show if the shape is wrong by a factor of 1.5, on the unsafe side."""

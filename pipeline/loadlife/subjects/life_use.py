"""What a hinge or a welded detail hands to a ledger and a fleet: the life that each record used."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from loadlife.arrays import Floats


@dataclass(frozen=True)
class LifeUse:
    """One entry a record: one machine's stretch of a file, or its summary of one period.

    No duty mix is applied, since a machine's account follows what that machine really did.
    Records stand in the order of their files and rows. Those that overlap on the meter, such as
    the modes of one shift or the classes of one histogram, are pooled by their hours.
    """

    machine: Sequence[str]
    """Empty where the records have no such label."""
    meter_start: Floats
    """The hour meter at the record's first sample, in h, as it was read. NaN without a meter."""
    meter_end: Floats
    """At its last sample. A summary with one reading has that reading at both ends."""
    day: Floats
    """The date of its end, as `date.toordinal()` with the time of day as the fraction, or NaN."""
    hours: Floats
    """The machine time that it stands for."""
    used: Floats
    """The share of the part's life that it used: its hours over the life at its work."""
    gamma: float | None
    """The percentage of parts that outlast that life. None for Miner's sum on a stated curve."""
    law_margin: float = 0.0
    """ln(upper bound / estimate) of `used` at the campaign's confidence, from the wear law or the
    S-N curve alone. The ledger adds the uncertainty of the hours that were not logged."""

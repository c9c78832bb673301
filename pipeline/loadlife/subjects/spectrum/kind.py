"""What this subject declares to the engine."""

from loadlife.subjects.kind import Kind
from loadlife.subjects.spectrum.results import SpectrumResult
from loadlife.subjects.spectrum.schema import CountedSpectrum

KINDS = (
    Kind(
        "spectrum",
        CountedSpectrum,
        SpectrumResult,
        step="loadlife.subjects.spectrum.step.describing:STEP",
        chapter="loadlife.subjects.spectrum.chapter:PRESENTATION",
        holds_records=True,
    ),
)

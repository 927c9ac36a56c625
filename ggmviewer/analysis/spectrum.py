"""The singular values, as the user sees them beside the cutoff."""

from dataclasses import dataclass

import numpy as np

from ggmviewer.analysis.pipeline import Pipeline, RecordingPipeline
from ggmviewer.analysis.prepared import regulariser_of
from ggmviewer.analysis.settings import Settings
from ggmviewer.method.factor import RANK_FLOOR, Regulariser

# A frequency with less than this share of the passband's power counts as filtered out.
_STOPBAND = 1e-3
_FEWEST_FRAMES = 40
# A filter rolls off gradually, so the components this far beyond that point still hold signal, if faintly.
_ROLL_OFF = 1.25


@dataclass(frozen=True, eq=False)
class SpectrumSummary:
    values: np.ndarray  # as shares of the largest
    passband: int | None  # the components that temporal filtering has left, if it removed any
    degrees_of_freedom: int | None = None  # that our cleaning has left, if there was any
    largest: float = 1  # the singular value that the others are shares of
    nodes: int = 1

    def weights(self, ridge: float) -> np.ndarray:
        squares = (self.largest * self.values) ** 2
        return squares / (squares + ridge)

    def asked(self, cutoff: float) -> int:
        return Regulariser(cutoff).asked_rank(len(self.values), len(self.values))

    def kept(self, cutoff: float) -> int:
        return min(self.asked(cutoff), int(np.count_nonzero(self.values > RANK_FLOOR)))

    def warning(self, cutoff: float) -> str:
        kept = self.kept(cutoff)
        lowered = f"Only {kept} values are usable, so the rank is lowered." if kept < self.asked(cutoff) else ""
        if self.degrees_of_freedom is not None and self.asked(cutoff) > self.degrees_of_freedom:
            return f"The cutoff asks for {self.asked(cutoff)} components, but cleaning left {self.degrees_of_freedom}."
        if self.passband is None or self.asked(cutoff) <= self.passband:
            return lowered
        edge = f"{self.passband} ({self.passband / len(self.values):.0%})"
        return f"The cutoff reaches into what filtering removed, beyond {edge}. {lowered}".strip()


def spectrum_of(pipeline: Pipeline, settings: Settings) -> SpectrumSummary:
    prepared = pipeline.prepared(settings)
    spectrum = prepared.model.factors.spectrum(regulariser_of(pipeline.resolved(settings)))
    scale = float(spectrum.values[0]), len(prepared.order)
    values, records = spectrum.values / spectrum.values[0], pipeline.cleaning(settings)
    if not isinstance(pipeline, RecordingPipeline):
        return SpectrumSummary(values, None, None, *scale)
    left = sum(record.degrees_of_freedom for record in records) if any(record.changed for record in records) else None
    # Our own filter needs no estimate, and the gaps of scrubbing would mislead one.
    filtered = any(record.high_pass or record.low_pass for record in records)
    return SpectrumSummary(values, left if filtered else _passband(spectrum.left, spectrum.values**2), left, *scale)


def _passband(left: np.ndarray, squares: np.ndarray) -> int | None:
    """Each frequency that has power carries two components: a sine and a cosine."""
    frames = len(left)
    if frames < _FEWEST_FRAMES:
        return None
    # Without the taper, the passband would leak into every other frequency.
    power = np.abs(np.fft.rfft(left * np.hanning(frames)[:, None], axis=0)[1:]) ** 2 @ squares
    passed = round(_ROLL_OFF * 2 * np.count_nonzero(power > _STOPBAND * np.percentile(power, 95)))
    return passed if passed < min(0.9 * frames, len(squares)) else None

"""The scales of maps: blue through pale grey to red for connectivity, and pale to dark for memberships."""

from dataclasses import dataclass

import numpy as np

_STOPS = np.array(
    [[16, 52, 112], [42, 112, 184], [140, 192, 224], [246, 246, 244], [248, 168, 120], [212, 64, 48], [120, 8, 32]]
)
_SEQUENTIAL_STOPS = np.array(
    [[246, 246, 240], [204, 232, 180], [112, 198, 184], [40, 152, 192], [36, 88, 168], [32, 32, 108]]
)
_UNPAINTED = 184


def _ramp(stops: np.ndarray) -> np.ndarray:
    along, given = np.linspace(0, 1, 255), np.linspace(0, 1, len(stops))
    return np.column_stack([np.interp(along, given, channel) for channel in stops.T]).astype(np.uint8)


COLOURS, SEQUENTIAL = _ramp(_STOPS), _ramp(_SEQUENTIAL_STOPS)


def limit_of(values: np.ndarray) -> float:
    """The end of the scale. The few nodes nearest the seed may saturate."""
    sizes = np.abs(values[~np.isnan(values)])
    return (float(f"{np.percentile(sizes, 99.8):.2g}") if len(sizes) else 0) or 1.0


def range_of(values: np.ndarray) -> tuple[float, float]:
    """A measured map's range: symmetric if both signs matter, and else from its 2nd to its 98th percentile."""
    # Zeros are often only the file's background.
    known = values[~np.isnan(values) & (values != 0)]
    low, high = np.percentile(known, [2, 98]) if len(known) else (0, 1)
    if low < 0 < high:
        return -limit_of(known), limit_of(known)
    if low == high:
        return min(float(low), 0), max(float(high), 0)
    digits = 1 - int(np.floor(np.log10(high - low)))
    return round(float(low), digits), round(float(high), digits)


def colours_of(values: np.ndarray, limit: float) -> np.ndarray:
    return COLOURS.take(np.rint(np.clip(np.nan_to_num(values) / limit, -1, 1) * 127 + 127).astype(int), axis=0)


def number_text(value: float) -> str:
    return np.format_float_positional(value + 0.0, 4, fractional=False, trim="-").replace("-", "−")


def tick_labels(limit: float) -> tuple[str, str, str]:
    return number_text(-limit), "0", number_text(limit)


@dataclass(frozen=True)
class ColourBar:
    low: float
    high: float
    label: str
    threshold: float = 0
    sequential: bool = False

    @property
    def limit(self) -> float:
        return max(-self.low, self.high)

    def colours(self, values: np.ndarray) -> np.ndarray:
        """The RGB of each value. On the diverging scale, red is positive and blue negative, symmetrically."""
        values = np.clip(np.nan_to_num(values), self.low, self.high)
        if self.sequential:
            return SEQUENTIAL.take(np.rint((values - self.low) / (self.high - self.low) * 254).astype(int), axis=0)
        palest = min(max(0, self.low), self.high)
        return colours_of(values - palest, max(self.high - palest, palest - self.low))

    def ramp(self) -> np.ndarray:
        """The bar's own pixels, grey where the threshold hides the map."""
        values = np.linspace(self.low, self.high, 255)
        return np.where(np.abs(values[:, None]) < self.threshold, _UNPAINTED, self.colours(values)).astype(np.uint8)

    def ticks(self) -> list[tuple[float, str]]:
        """The numbers under the bar, each with its place from 0 to 1."""
        middle = 0 if self.low < 0 < self.high else (self.low + self.high) / 2
        ticks = [((value - self.low) / (self.high - self.low), value) for value in (self.low, middle, self.high)]
        return [(place, number_text(value)) for place, value in ticks if place in (0, 1) or 0.25 <= place <= 0.75]

    @property
    def caption(self) -> str:
        beyond = "≥ " if self.sequential else "beyond ±"
        return f"{self.label} {beyond}{number_text(self.threshold)}" if self.threshold else self.label

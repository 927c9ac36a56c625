"""The scale of connectivity maps: blue through pale grey to red, centred on zero."""

import numpy as np

_STOPS = np.array(
    [[16, 52, 112], [42, 112, 184], [140, 192, 224], [246, 246, 244], [248, 168, 120], [212, 64, 48], [120, 8, 32]]
)
COLOURS = np.column_stack(
    [np.interp(np.linspace(0, 1, 255), np.linspace(0, 1, len(_STOPS)), channel) for channel in _STOPS.T]
).astype(np.uint8)


def limit_of(values: np.ndarray) -> float:
    """The end of the scale. The few nodes nearest the seed may saturate."""
    sizes = np.abs(values[~np.isnan(values)])
    return (float(f"{np.percentile(sizes, 99.8):.2g}") if len(sizes) else 0) or 1.0


def colours_of(values: np.ndarray, limit: float) -> np.ndarray:
    return COLOURS.take(np.rint(np.clip(np.nan_to_num(values) / limit, -1, 1) * 127 + 127).astype(int), axis=0)


def tick_labels(limit: float) -> tuple[str, str, str]:
    text = np.format_float_positional(limit, trim="-")
    return f"−{text}", "0", text

"""What real designs of the built-in blocks often choose otherwise, for diagnosis to try."""

import hwmodel

SCALINGS = (
    *(1.0, 0.9375, 0.875, 0.8125, 0.75, 0.6875, 0.625, 0.5),
    *("(3x)>>2", "(x>>1)+(x>>2)", "x-(x>>2)", "(7x)>>3", "x-(x>>3)", "(x>>1)+(x>>3)", "x>>1"),
)
OFFSETS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)

TRELLIS = hwmodel.Variations(
    {"window": (8, 16, 32, 64, 128, "block"), "training": (0, 4, 8, 16, 32), "lane_type": ()},
    resets={
        "algorithm": ("correction",),
        "normalisation": ("formats.metric.overflow",),
        "window": ("training",),
    },
)
TURBO = TRELLIS | hwmodel.Variations(
    {"scaling": SCALINGS}, resets={"window_start": ("training",)}, counts=("cfg.iterations",)
)
BOX_PLUS = hwmodel.Variations(
    {"scaling": SCALINGS, "offset": OFFSETS}, resets={"rule": ("offset", "scaling", "correction")}
)

"""What real designs often choose otherwise than the built-in blocks, for diagnosis and `fit`."""

import hwmodel

SCALINGS = (
    *(1.0, 0.9375, 0.875, 0.8125, 0.75, 0.6875, 0.625, 0.5),
    *("(3x)>>2", "(x>>1)+(x>>2)", "x-(x>>2)", "(7x)>>3", "x-(x>>3)", "(x>>1)+(x>>3)", "x>>1"),
)
OFFSETS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0)

TRELLIS = hwmodel.Variations(
    {
        "window": (*range(8, 65, 4), 72, 80, 96, 128, 192, 256, "block"),
        "training": (0, 2, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64),
        "correction_step": (0.125, 0.25, 0.5, 1.0),
        "lane_type": (),
    },
    resets={
        "algorithm": ("correction",),
        "correction_step": ("correction",),
        "formats.extrinsic.format": ("formats.metric.format",),
        "normalisation": ("formats.metric.overflow",),
        "window": ("training",),
    },
)
TURBO = TRELLIS | hwmodel.Variations(
    {"scaling": SCALINGS, "sizes": ()},
    resets={"window_start": ("training",), "training": ("window_start",)},
    counts=("cfg.iterations",),
)
BOX_PLUS = hwmodel.Variations(
    {"scaling": SCALINGS, "offset": OFFSETS, "correction_step": (0.125, 0.25, 0.5, 1.0)},
    resets={"rule": ("offset", "scaling", "correction"), "correction_step": ("correction",)},
)

"""The experiments whose results, as version 0.1.0 stored them, are in the folder `released`."""

import shutil
from pathlib import Path

_AIR = {"modulator": "qpsk", "channel": "awgn", "arithmetic": ["float", "fixed"]}
RUNS = {
    "turbo": {
        **_AIR,
        "code": {"name": "lte-turbo", "k": 40},
        "sweep": {"ebn0_db": [1, 3.5]},
        "stop": {"frame_errors": 20, "max_frames": 9000},
    },
    # No packet is lost, so only the link's own counts can show a change.
    "harq": {
        **_AIR,
        "arithmetic": "fixed",
        "link": "harq",
        "combiner": "ir",
        "code": {"name": "lte-transport", "tbs": 72, "g": 144, "qm": 2},
        "sweep": {"snr_db": 3},
        "stop": {"max_frames": 9000},
    },
}
TUNED = {
    **_AIR,
    "code": {"name": "uncoded", "k": 100},
    "sweep": {"ebn0_db": 4},
    "signoff": {"metric": "ber", "target": 0.1, "max_loss_db": 0.5},
    "tune": {"only": "llr"},
}


def released_folder(name, parent):
    return Path(shutil.copytree(Path(__file__).parents[1] / "released" / name, parent / name))

"""The traffic of an experiment's link, from which blocks make stimuli."""

import numpy as np

from hwmodel.fixed import Observer
from hwmodel.interfaces import Record
from hwmodel.sim import Experiment
from hwmodel.sim.frames import batches, whole_episodes

_POINTS = 16
_FRAMES = 64
_BITS = 1 << 17


def capture(experiment: Experiment) -> list[Record]:
    """Run the first frames of points all over the sweep in fixed point, and keep their records."""
    link, values = experiment.build_link("fixed"), experiment.sweep_values
    frames = whole_episodes(link, min(max(_BITS // link.bits_per_frame, 2), _FRAMES))
    observer = Observer(traffic=True)
    for index in np.linspace(0, len(values) - 1, min(len(values), _POINTS)):
        value = values[round(index)]
        for batch in batches(experiment, value, range(frames), frames):
            link.simulate_observed(batch, observer)
    return observer.records

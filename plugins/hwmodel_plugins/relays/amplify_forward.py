"""The relay `amplify-forward`, a baseline on every link that has a relay."""

import numpy as np

import hwmodel
from hwmodel_plugins.relays.decode_forward import PlacedRelay


class AmplifyForward(PlacedRelay):
    """Sends its noisy samples on, scaled to unit mean energy by the gain that each has had.

    >>> heard = hwmodel.Reception(np.array([[3j]]), 7.0, np.array([[3.0]]))
    >>> hwmodel.create("relay", "amplify-forward").amplify(heard).factors.tolist()
    [[0.25]]
    """

    capabilities = frozenset({"fixed", "harq", "two-way", "multiuser", "samples", "streams"})

    def amplify(self, heard: hwmodel.Reception) -> hwmodel.Amplified:
        """Real samples have only half of the noise."""
        assert heard.gain is not None
        power = np.abs(heard.gain) ** 2
        power = power.sum(axis=2) if power.ndim > heard.samples.ndim else power
        noise = heard.n0 if np.iscomplexobj(heard.samples) else heard.n0 / 2
        return hwmodel.Amplified(heard, np.maximum(power + noise, 1e-30) ** -0.5)

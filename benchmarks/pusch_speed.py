"""Time the fixed-point PUSCH receiver and what feeds it on one thread, and find a run's memory.

It fails if the transmitter and the fading take longer than the receiver with its decoder, or if a
run at 20 MHz needs 500 MB.
"""

import resource
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from checks import Check, median_seconds, report

import hwmodel
from hwmodel_plugins.modulators.pusch.modulator import LtePusch

FRAMES, SNR_DB, ITERATIONS = 128, 8.0, 8


def sizes(n_prb: int, qm: int, tbs: int) -> dict[str, Any]:
    """Return the overrides that give the experiment a whole carrier."""
    shared = {
        f"{part}.{k}": v
        for part in ("code", "modulator")
        for k, v in (("n_prb", n_prb), ("qm", qm))
    }
    return shared | {"modulator.n_rb": n_prb, "code.tbs": tbs}


def speeds() -> Iterator[Check]:
    changes = sizes(25, 4, 10_680) | {"code.iterations": ITERATIONS}
    parts = hwmodel.load_experiment("lte-pusch", changes).build_link("fixed").setup.parts
    code, channel, modulator = parts["code"], parts["channel"], parts["modulator"]
    assert isinstance(modulator, LtePusch)
    draws = hwmodel.Draws(1, 0.0, range(FRAMES))
    use = hwmodel.Transmission(10 ** (-SNR_DB / 10), draws, grid=modulator.grid(code.n // 4))
    bits = draws.bits("source", code.k)

    def send() -> hwmodel.Reception:
        reception: hwmodel.Reception = channel.transmit(modulator.modulate(code.encode(bits)), use)
        return reception

    grid = send().samples
    iq = np.ascontiguousarray(4096 * np.stack([modulator.waveform(grid[:, a]) for a in (0, 1)], 1))
    heard = hwmodel.Reception(grid, use.n0, transmission=use)
    jobs = [
        lambda: modulator.receive(iq),
        lambda: code.decode(modulator.receive(iq)),
        send,
        lambda: modulator.demodulate(heard),
    ]
    stages, receiver, sending, both = (1e6 * s / FRAMES for s in median_seconds(jobs, 12))
    # `demodulate` makes the samples and then receives them.
    sending += both - stages
    print(f"Microseconds a subframe at 25 resource blocks, 16QAM and {ITERATIONS} iterations:")
    print(f"{stages:.0f} to the LLRs, {receiver:.0f} to the CRC, {sending:.0f} to make the samples")
    yield "transmitter and fading, over the receiver", sending / receiver, 0, 1


def memory() -> Iterator[Check]:
    changes = sizes(100, 6, 75_376) | {
        "sweep.snr_db": [17],
        "link.episode": 2,
        "stop.max_frames": 128,
    }
    script = f"import hwmodel; hwmodel.run('lte-pusch', overrides={changes}, workers=1)"
    subprocess.run([sys.executable, "-c", script], check=True)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    yield "megabytes of a worker at 20 MHz and 64QAM", megabytes, 0, 500


if __name__ == "__main__":
    sys.exit(report(memory, speeds))

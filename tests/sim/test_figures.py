"""What a figure says of itself."""

import numpy as np

import hwmodel
from helpers import experiment

TABLES = experiment(sweep={"ebn0_db": [1, 3, 12]}, stop={"frame_errors": 30, "max_frames": 2000})


def run(**options):
    return hwmodel.run(TABLES, workers=1, **options)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_figure_names_its_link_and_explains_each_mark():
    figure = run().figure(target=0.1)
    title = figure.get_suptitle()
    assert title.startswith("Code lte-turbo, k = 40, n = 132; modulator BPSK; channel awgn")
    assert legend(figure)[1:] == ["95 % interval", "no errors: upper bound", "target, 0.1"]
    assert legend(run(overrides={"sweep.ebn0_db": 1}).figure())[1:] == ["95 % interval"]


def test_compared_curves_are_labelled_by_what_differs():
    results = [run(overrides={"code.k": k}) for k in (40, 48)]
    figure = hwmodel.compare(results).figure()
    assert legend(figure)[:2] == ["code.k = 40", "code.k = 48"]
    assert figure.get_suptitle().startswith("Code lte-turbo; modulator BPSK")
    labelled = hwmodel.compare(dict(zip(("_old", "new $x"), results, strict=True)))
    assert legend(labelled.figure())[:2] == ["_old", "new $x"]
    other = run(overrides={"channel.name": "rayleigh"})
    assert legend(hwmodel.compare([results[0], other]).figure())[1] == "channel = rayleigh"


def test_harq_has_its_bler_beside_its_throughput():
    changes = {"link": {"name": "harq", "retransmissions": 1}, "combiner": "chase"}
    result = run(overrides=changes | {"sweep.snr_db": [-8, -5]})
    throughput, bler = result.figure("throughput").axes
    assert throughput.get_ylabel() == "Throughput (packets per slot)"
    drawn = [bars.lines[0].get_ydata().tolist() for bars in bler.containers]
    assert drawn == np.transpose([point["bler_after"] for point in result.points]).tolist()


def test_two_keys_give_a_heat_map_of_the_losses():
    vary = {"code.k": [40, 64], "code.iterations": [1, 2, 6], "seed": [1]}
    changes = {"signoff.target": 0.2, "sweep.ebn0_db": [0, 1, 2, 3]}
    result = run(overrides=changes, vary=vary)
    heat = result.figure().axes[1]
    assert (heat.get_ylabel(), heat.get_xlabel()) == ("code.k", "code.iterations")
    losses = np.reshape([row["loss_db"] for row in result.losses()], (2, 3))
    assert np.array_equal(heat.collections[0].get_array(), losses)

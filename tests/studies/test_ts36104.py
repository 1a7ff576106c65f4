"""The study `ts36104`, the timeline that it needs, and the loss by stage."""

import csv

import numpy as np
import pytest

import hwmodel
from hwmodel.report.page import render_report
from hwmodel.studies.loading import load_study


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.slow
def test_the_study_has_every_row_of_the_standard(reference):
    study, rows = load_study("ts36104"), rows_of(reference / "tables" / "pusch_requirements.csv")
    channels = {row["frc"]: row for row in rows_of(reference / "tables" / "pusch_frc.csv")}
    for row, value, margin in zip(rows, study.claims[::2], study.claims[1::2], strict=True):
        share, snr_db = int(row["throughput_percent"]) / 100, float(row["snr_db"])
        assert (value.at, value.at_least, margin.at, margin.target) == (snr_db, share) * 2
        assert (margin.curve, margin.measure, margin.at_least) == (value.curve, "margin", 0)
        tables, frc = study.curves[value.curve].experiment.to_dict(), channels[row["frc"]]
        assert all(tables["code"][key] == int(frc[key]) for key in ("tbs", "g", "qm", "n_prb"))
        assert tables["modulator"]["n_rb"] == int(row["n_rb"])
        channel = [tables["channel"][key] for key in ("name", "doppler_hz", "antennas", "snr")]
        assert channel == [row["profile"].lower(), int(row["doppler_hz"]), 2, "per-antenna"]


def test_a_margin_is_the_distance_to_the_crossing():
    """BPSK reaches a BER of 1e-2 at 4.32 dB."""
    curve = {"code": "uncoded", "modulator": "bpsk", "channel": "awgn", "sweep.ebn0_db": [3, 4, 5]}
    claim = {"text": "BER", "paper": "", "curve": "bpsk", "quantity": "ber", "at_least": 0}
    claims = [claim | {"measure": "margin", "target": 1e-2, "at": at} for at in (6, 3)]
    study = {"title": "BPSK", "curves": {"bpsk": curve}, "claims": claims}
    found = hwmodel.reproduce(study, overrides=["arithmetic=float"], workers=1)
    met, missed = (claim["measured"]["float"] for claim in found.claims)
    assert (met["value"], missed["value"]) == pytest.approx((1.68, -1.32), abs=0.15)
    assert met["interval"][0] < met["value"] < met["interval"][1]
    assert (met["status"], missed["status"]) == ("reproduced", "not reproduced")


@pytest.mark.parametrize("waits", [True, False])
def test_with_stop_and_wait_a_process_uses_every_eighth_subframe_once(registry, waits):
    starts = []

    class Timed(hwmodel.plugin_class("channel", "awgn")):
        def transmit(self, symbols, transmission):
            starts.extend(transmission.starts[transmission.episodes.frames == 1])
            return super().transmit(symbols, transmission)

    hwmodel.register("timed")(Timed)
    changes = {"channel.name": "timed", "combiner.name": "ir", "code.tbs": 16, "code.g": 160}
    changes |= {"link.stop_and_wait": waits, "link.episode": 10}
    link = hwmodel.load_experiment("nc-harq", changes).build_link("float")
    outcome = link.simulate(hwmodel.Batch("snr_db", -2.0, hwmodel.Draws(1, -2.0, range(30))))
    slots = outcome.counts["slots"][10:20]
    assert len(set(slots)) > 1
    assert (
        np.rint(np.multiply(starts, 1000)).tolist() == list(range(0, 8 * sum(slots), 8))
    ) == waits


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
def test_the_report_puts_the_loss_in_the_stage_that_is_too_coarse():
    changes = {
        "code.tbs": 104,
        "code.n_prb": 1,
        "code.qm": 2,
        "modulator.n_prb": 1,
        "modulator.qm": 2,
    }
    changes |= {"link.retransmissions": 0, "link.stop_and_wait": False, "link.episode": 1}
    changes |= {
        "modulator.formats.idft": "s6/2",
        "sweep.snr_db": [-1, 2, 5],
        "stop.max_frames": 1024,
    }
    changes |= {"signoff.blocks": [], "signoff.metric": "fer", "signoff.target": 0.3}
    outcome = hwmodel.signoff("lte-pusch", overrides=changes, workers=1)
    losses = {name: loss.db for name, loss in outcome.stage_losses.items()}
    assert sum(losses.values()) == pytest.approx(outcome.losses["word_length"].db)
    assert (outcome.verdict, losses.pop("idft") > 0.5) == ("fail", True)
    assert (len(losses), max(map(abs, losses.values())) < 0.2) == (6, True)
    assert "of which in the idft" in render_report(outcome)

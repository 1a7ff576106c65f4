"""A third party's block."""

from pathlib import Path

import numpy as np

import hwmodel

WORD = hwmodel.Format.parse("s6/2")


class Magnitude(hwmodel.Block):
    """The saturating magnitude of a, and b unchanged."""

    streams = (
        hwmodel.Stream("in", "in", {"a": WORD, "b": WORD}),
        hwmodel.Stream("out", "out", {"y": WORD, "b": WORD}),
    )

    def model(self, inputs):
        return {"out.y": WORD.fit(abs(inputs["in.a"])), "out.b": inputs["in.b"]}

    def stimuli(self, request):
        for frame in range(5):
            codes = np.roll(np.arange(-32, 32), frame)
            yield hwmodel.Stimulus("<b>every code</b>", {"in.a": codes, "in.b": codes % 7 - 3})

    def patience(self, inputs):
        return 100

    def reference_rtl(self):
        return hwmodel.Rtl(
            "magnitude",
            (Path(__file__).parent / "rtl" / "magnitude.sv",),
            {
                "in": hwmodel.StreamPorts(
                    "s_valid", "s_ready", {"a": "s_data[5:0]", "b": "s_data[11:6]"}
                ),
                "out": hwmodel.StreamPorts("m_valid", "m_ready", {"y": "m_y", "b": "m_b"}),
            },
            clock="clk",
            reset="rst",
            reset_active="high",
            origin="reference",
        )

    @classmethod
    def params_for(cls, parts):
        return {}

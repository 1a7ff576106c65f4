"""Blocks join into one, and those that do not fit are refused."""

import numpy as np
import pytest

import hwmodel
from hwmodel import Format, InputError, Part, Stream


class Doubler(hwmodel.Block):
    """Doubles values of so many bits."""

    def __init__(self, bits):
        super().__init__(hwmodel.Params(), hwmodel.Setup())
        self.bits = bits

    @property
    def streams(self):
        words = {"in": Format(self.bits), "out": Format(self.bits + 1)}
        return tuple(Stream(name, name, {"x": word}) for name, word in words.items())

    def model(self, inputs):
        return {"out.x": 2 * inputs["in.x"]}

    def stimuli(self, request):
        return [hwmodel.Stimulus("some", {"in.x": np.array([-3, 0, 1])})]

    def bins(self):
        return dict.fromkeys(["2", "7"])

    def hits(self, frame, wanted):
        return {str(value) for value in frame["in.x"]} & {"2", "7"}


class Whole(hwmodel.ComposedBlock):
    stimuli = Doubler.stimuli


def whole(bits=5, source="first.out", outputs=None, stream="in"):
    parts = {
        "first": Part(Doubler(4), {"in": "in"}),
        "second": Part(Doubler(bits), {stream: source}),
    }
    return Whole(hwmodel.Params(), hwmodel.Setup(), parts, outputs or {"out": "second.out"})


def test_streams_model_and_bins_follow_from_the_parts():
    block = whole()
    assert [(s.name, s.direction, s.fields["x"].bits) for s in block.streams] == [
        ("in", "in", 4),
        ("out", "out", 6),
        ("first_out", "probe", 5),
    ]
    vectors = hwmodel.VectorSet.generate(block)
    assert vectors.frames[0]["first_out.x"].tolist() == [-6, 0, 2]
    assert vectors.frames[0]["out.x"].tolist() == [-12, 0, 4]
    bins = hwmodel.functional_coverage(vectors)
    assert "second: 2" in bins["hit"]
    assert {"first: 2", "second: 7"} <= {*bins["missing"]}
    assert block.patience({"in.x": np.zeros(1, int)}) == 2 * Doubler(4).patience({})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bits": 6}, "part 'second': in.x is fxp-s6/0, but first.out has fxp-s5/0"),
        ({"source": "in"}, "in.x is fxp-s5/0, but in has fxp-s4/0"),
        ({"source": "second.out"}, "no earlier part has the output 'second.out'"),
        ({"stream": "data"}, "one source for each of in, not data"),
        ({"outputs": {"out": "second.in"}}, "no earlier part has the output 'second.in'"),
        ({"outputs": {"in": "second.out"}}, "the same name"),
    ],
)
def test_parts_that_do_not_join_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        whole(**changes)

"""Writes docs/reference/compatibility.md: `python tests/manual/compatibility_page.py`."""

import itertools
from pathlib import Path

from compatibility import FRAMES, HIGH_DB, KINDS, LOW_DB, Survey, built_in

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "compatibility.md"

_INTRODUCTION = """\
# Which plugins work together

Of the {pairs} pairs of built-in plugins of two kinds, {running} run and {refused} are refused when
the experiment is loaded. `python tests/manual/compatibility_page.py` writes this page
from real runs, and
a test fails when it is stale.

- **yes**: with some choice of the other kinds, the pair delivers {frames} or more frames with no
  error at {high:g} dB, in floating point. The same plugins also run at {low:g} dB, and count errors
  there.
- **A number**: no choice of the other kinds lets the pair run. The number is that of
  [the refusal](#refusals), which names a [capability](plugins.md#capabilities) or a kind that the
  link lacks.

An experiment needs a yes for each of its pairs. Its parameters must fit too, and are also checked
when it is loaded:

- `sc-fdma` sends only [whole resource blocks](channels.md#sc-fdma). No codeword of `lte-turbo` has
  such a length, so that pair runs only on `two-way`, or on `harq` with `sent_bits`.
- `lte-pusch` sends only frames that fill its `n_prb` resource blocks. It estimates the channel, so
  `rayleigh` needs a Doppler shift or `coherence = "frame"`.
- `mimo-ofdm` needs `antennas = 1` on a channel that lacks `streams`.
"""


def render(survey: Survey) -> str:
    """Return the page."""
    reasons = list(dict.fromkeys(survey.refused.values()))
    cells = dict.fromkeys(survey.running, "yes")
    cells |= {pair: str(reasons.index(reason) + 1) for pair, reason in survey.refused.items()}
    counts = {name: len(getattr(survey, name)) for name in ("pairs", "running", "refused")}
    parts = [_INTRODUCTION.format(frames=FRAMES, high=HIGH_DB, low=LOW_DB, **counts)]
    numbered = [[str(number), reason] for number, reason in enumerate(reasons, 1)]
    parts.append(_section("Refusals", ["Number", "Reason"], numbered))
    for across, down in itertools.combinations(KINDS, 2):
        columns = survey.names[across]
        rows = [
            [f"`{row}`", *(cells[(across, column), (down, row)] for column in columns)]
            for row in survey.names[down]
        ]
        heads = ["", *(f"`{column}`" for column in columns)]
        parts.append(_section(f"{across.capitalize()} and {down}", heads, rows))
    return "\n".join(parts)


def _section(title: str, heads: list[str], rows: list[list[str]]) -> str:
    first, *others = (f"| {' | '.join(row)} |\n" for row in (heads, *rows))
    return f"## {title}\n\n{first}{'|---' * len(heads)}|\n{''.join(others)}"


if __name__ == "__main__":
    PAGE.write_text(render(Survey(built_in())))

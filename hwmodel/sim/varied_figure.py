"""The figure of a varied run: its curves, and their losses. Importing this loads matplotlib."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hwmodel.sim.figures import GREY, STYLES, Points, Sheet, Style, distinct_styles, panels_for
from hwmodel.sim.naming import goal_of, label_of, text_of

_MOST_CURVES = 16
_MOST_WRITTEN_CELLS = 100
_MOST_TICKS = 32

Rows = Sequence[Mapping[str, Any]]


def varied_figure(
    varied: Mapping[str, Any],
    points: Points,
    key: str,
    metric: str,
    targets: Mapping[str, float],
    facts: Sequence[str],
) -> Figure:
    """Draw the loss against one key, or as a heat map of more. Few curves are drawn beside it."""
    rows, of, against = varied["combinations"], varied["of"], varied["against"]
    keys = [*rows[0]["values"]]
    keys = [k for k in keys if len({text_of(row["values"][k]) for row in rows}) > 1] or keys[:1]

    def label(number: int) -> str:
        return label_of({k: rows[number]["values"][k] for k in keys})

    def curve(number: int, arithmetic: str) -> Points:
        return [p for p in points if (p["combination"], p["arithmetic"]) == (number, arithmetic)]

    numbers = range(len(rows) if len(rows) <= _MOST_CURVES else 0)
    styles = distinct_styles([(label(number), of) for number in numbers])
    curves = [(style, curve(number, of)) for number, style in enumerate(styles)]
    reference = f"{against}, {label(varied['reference'])}"
    if curves and of != against:
        style = Style(f"reference: {reference}", "#000000", "o", STYLES[against].dashes)
        curves.append((style, curve(varied["reference"], against)))
    curves = [(style, drawn) for style, drawn in curves if drawn]
    sheet = Sheet(1 + (panels_for(curves, metric) if curves else 0), [*facts, f"arithmetic {of}"])
    if curves:
        sheet.draw(curves, key, metric, targets)
    goal = goal_of(varied["metric"], varied["target"])
    draw = _against_one_key if len(keys) == 1 else _heat_map
    draw(sheet, rows, keys, f"Loss at {goal} (dB)", f"Behind {reference}")
    return sheet.finished()


def _against_one_key(sheet: Sheet, rows: Rows, keys: list[str], name: str, title: str) -> None:
    axes, values = sheet.next_panel(), [row["values"][keys[0]] for row in rows]
    is_numeric = all(type(value) in (int, float) for value in values)
    x = np.array(values if is_numeric else range(len(rows)), float)
    order = np.argsort(x)
    db, low, high = np.array(
        [[r.get("loss_db", np.nan), *r.get("loss_interval", [np.nan] * 2)] for r in rows]
    )[order].T
    look: dict[str, Any] = {"color": "#222222", "marker": "o", "ms": 4, "lw": 1, "capsize": 2}
    axes.errorbar(x[order], db, [db - low, high - db], ls="-" if is_numeric else "none", **look)
    sheet.explain_bars()
    if np.isnan(db).any():
        missing, edge = x[order][np.isnan(db)], axes.get_xaxis_transform()
        axes.plot(missing, 0.96 + 0 * missing, "x", color=GREY, transform=edge)
        sheet.explain("loss not measured", marker="x")
    if not is_numeric:
        _ticks(axes.xaxis, [text_of(value) for value in values], slanted=True)
    axes.set_xlabel(keys[0], parse_math=False)
    axes.set_ylabel(name)
    axes.set_title(title, fontsize=9, parse_math=False, wrap=True)
    axes.grid(color="#e4e4e4", linewidth=0.5)


def _heat_map(sheet: Sheet, rows: Rows, keys: list[str], name: str, title: str) -> None:
    """The last key runs along the columns, and all the others down the rows."""
    axes, texts = sheet.next_panel(), [[text_of(row["values"][k]) for k in keys] for row in rows]
    across = list(dict.fromkeys(cell[-1] for cell in texts))
    down = list(dict.fromkeys(", ".join(cell[:-1]) for cell in texts))
    db = np.full((len(down), len(across)), np.nan)
    for row, cell in zip(rows, texts, strict=True):
        db[down.index(", ".join(cell[:-1])), across.index(cell[-1])] = row.get("loss_db", np.nan)
    image = axes.pcolormesh(range(len(across)), range(len(down)), db, cmap="YlOrRd")
    axes.invert_yaxis()
    if not np.isnan(db).all():
        sheet.figure.colorbar(image, ax=axes, label=name)
    for (y, x), value in np.ndenumerate(db):
        if np.isnan(value):
            axes.plot(x, y, "x", color=GREY)
            sheet.explain("loss not measured", marker="x")
        elif db.size <= _MOST_WRITTEN_CELLS:
            colour = "white" if np.asarray(image.norm(value)) > 0.65 else "black"
            axes.text(x, y, f"{value:z.2f}", ha="center", va="center", fontsize=8, color=colour)
    _ticks(axes.xaxis, across, slanted=True)
    _ticks(axes.yaxis, down, slanted=False)
    axes.set_xlabel(keys[-1], parse_math=False)
    axes.set_ylabel(", ".join(keys[:-1]), parse_math=False)
    axes.set_title(title, fontsize=9, parse_math=False, wrap=True)


def _ticks(axis: Any, labels: list[str], slanted: bool) -> None:
    step = -(-len(labels) // _MOST_TICKS)
    is_crowded = slanted and len(labels) * max(map(len, labels)) > 36
    look = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(
        range(0, len(labels), step), labels[::step], parse_math=False, fontsize=8, **look
    )

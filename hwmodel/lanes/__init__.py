"""SIMD vectors for numba, with one frame in each lane. Provisional: see docs/reference/lanes.md."""

from hwmodel.lanes.access import (
    gather,
    item,
    load,
    load_at,
    prefetch,
    prefetch_at,
    splat,
    store,
    store_at,
    store_where,
)
from hwmodel.lanes.compiler import Pinned, chosen, inlined, kernel, part
from hwmodel.lanes.functions import exp_neg, log, log1p_exp_neg, log1p_ratio, log_add_exp, sin_cos
from hwmodel.lanes.host import Lanes, vector_bytes
from hwmodel.lanes.moves import move, take, take_rows
from hwmodel.lanes.ops import (
    absolute,
    add_aside,
    any_lane,
    clamp,
    convert,
    deinterleave,
    interleave,
    maximum,
    minimum,
    nearer_zero,
    reinterpret,
    select,
    sqrt,
    tree,
    truncate,
    when,
)
from hwmodel.lanes.panels import empty, from_panel, is_panel, scratch, to_panel, zeros
from hwmodel.lanes.static import Static
from hwmodel.lanes.tables import look_up, tabulate
from hwmodel.lanes.turns import expect
from hwmodel.lanes.unroll import unrolled
from hwmodel.lanes.vector import Vector

__all__ = [
    "Lanes",
    "Pinned",
    "Static",
    "Vector",
    "absolute",
    "add_aside",
    "any_lane",
    "chosen",
    "clamp",
    "convert",
    "deinterleave",
    "empty",
    "exp_neg",
    "expect",
    "from_panel",
    "gather",
    "inlined",
    "interleave",
    "is_panel",
    "item",
    "kernel",
    "load",
    "load_at",
    "log",
    "log1p_exp_neg",
    "log1p_ratio",
    "log_add_exp",
    "look_up",
    "maximum",
    "minimum",
    "move",
    "nearer_zero",
    "part",
    "prefetch",
    "prefetch_at",
    "reinterpret",
    "scratch",
    "select",
    "sin_cos",
    "splat",
    "sqrt",
    "store",
    "store_at",
    "store_where",
    "tabulate",
    "take",
    "take_rows",
    "to_panel",
    "tree",
    "truncate",
    "unrolled",
    "vector_bytes",
    "when",
    "zeros",
]

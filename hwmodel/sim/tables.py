"""The keys and tables of an experiment file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, JsonValue, Tag, model_validator

from hwmodel.errors import InputError, shown
from hwmodel.files import StoredDocument, dotted, match_key_case
from hwmodel.interfaces import Arithmetic, Params
from hwmodel.interfaces.params import validate
from hwmodel.sim.sweeps import MAX_POINTS, SWEEP_LIMITS, Descent, is_descent, listed, spelt_out

CurveKind = Literal[Arithmetic, "rtl"]
"""The arithmetic of a curve. `rtl` is the fixed-point link with a design as its decoder."""

PART_KINDS = ("code", "modulator", "channel", "combiner", "relay")
PLUGIN_KINDS = ("link", *PART_KINDS)
_THROUGHPUT_SCALE = 20
"""3.5 % of throughput then count like a factor of 2 in an error rate."""


def _one_or_more(item: Any) -> BeforeValidator:
    return BeforeValidator(listed, json_schema_input_type=item | list[item])


def _named(value: Any) -> Any:
    if isinstance(value, Mapping):
        return match_key_case(value, ["name"])
    return {"name": value} if isinstance(value, str) else value


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {shown(value)}.")
    return value


Names = Annotated[list[str], _one_or_more(str)]
_Table = Annotated[dict[str, Any] | None, BeforeValidator(_named)]
_SweepValue = Annotated[
    float, Field(ge=SWEEP_LIMITS[0], le=SWEEP_LIMITS[1]), BeforeValidator(_no_flag)
]
_Range = dict[Literal["from", "to", "step"], float]
_Sweep = Annotated[
    Annotated[list[_SweepValue], Field(min_length=1, max_length=MAX_POINTS), Tag("values")]
    | Annotated[Descent, Tag("descent")],
    Discriminator(lambda value: "descent" if isinstance(value, Descent) else "values"),
    # `Document` has spelt out the ranges by then. This tells editors of them.
    BeforeValidator(
        lambda value: value, json_schema_input_type=float | _Range | list[float | _Range] | Descent
    ),
]


class Stop(Params):
    """A point ends at the frame that brings `frame_errors`, or at `max_frames`."""

    frame_errors: int = Field(100, ge=1, le=10**15)
    max_frames: int = Field(100_000, ge=1, le=10**15)


class Budget(Params):
    """The table `[signoff]`."""

    blocks: Names = Field(default_factory=list)
    metric: Literal["fer", "ber", "throughput"] = "fer"
    target: float = Field(1e-2, gt=0)
    max_loss_db: float = Field(0.1, ge=0)
    parameters: dict[str, dict[str, JsonValue]] = Field(default_factory=dict)
    """By block, the parameters that do not follow from the experiment."""
    link: dict[str, JsonValue] = Field(default_factory=dict)
    """Parameters of the link that are different for the sign-off's curves."""
    floor_frames: int | None = Field(None, ge=1, le=10**14)
    """The most frames for each point of the floor test. By default about a million."""

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.metric != "throughput" and self.target >= 1:
            raise InputError(f"target = {self.target:g} must be below 1 for an error rate.")
        return self

    @property
    def name(self) -> str:
        """The metric, as a sentence would have it."""
        return self.metric if self.metric == "throughput" else self.metric.upper()

    @property
    def goal(self) -> str:
        """A few words on where a loss is measured."""
        changes = "".join(f", link.{key} = {value}" for key, value in self.link.items())
        return f"{self.name} {self.target:g}{changes}"

    def log_ratio(self, value: float) -> float:
        """Return how far a value of the metric is short of the target: ln(rate / target)."""
        if self.metric == "throughput":
            return _THROUGHPUT_SCALE * (1 - value / self.target)
        return math.log(value / self.target)

    def value_at(self, log_ratio: float) -> float:
        """Return the value of the metric that has a `log_ratio`."""
        if self.metric == "throughput":
            return self.target * (1 - log_ratio / _THROUGHPUT_SCALE)
        return self.target * math.exp(log_ratio)

    def is_short(self, point: Mapping[str, Any]) -> bool:
        """Whether a point has not reached the target."""
        value: float = point.get(self.metric, 0.0)
        return value < self.target if self.metric == "throughput" else value > self.target


def _dotted(table: Any) -> Any:
    """TOML reads `code.window = ...` as a table in a table."""
    return dict(dotted(table)) if isinstance(table, Mapping) else table


class Search(Params):
    """The table `[tune]`. A name is a key such as `code.formats.llr`, or parts of one."""

    only: Names = Field(default_factory=list)
    """What may change. By default every signal and option."""
    keep: Names = Field(default_factory=list)
    """What may not."""
    choices: Annotated[
        dict[str, Annotated[list[JsonValue], Field(min_length=1, max_length=100)]],
        BeforeValidator(_dotted),
    ] = Field(default_factory=dict)
    """By key, the only values to try."""
    words: Annotated[
        dict[str, Annotated[int, Field(ge=0, le=10**12)]], BeforeValidator(_dotted)
    ] = Field(default_factory=dict)
    """By signal, how many values your hardware stores, in place of the plugins' counts."""
    unproven: bool = False
    """Whether widths may go below those that are proven safe."""
    soft_output: bool = True
    """Whether anything reads the decoder's soft output. If not, it may shrink to a sign."""
    errors: int | None = Field(None, ge=16, le=20_000)
    """A candidate is measured as closely as so many independent errors would. By default 400, or
    up to 6,400 if the budget is tight."""


_Word = Annotated[str, Field(pattern=r"^\w[\w.@:+-]*$", max_length=200)]
_Directive = Annotated[str, Field(pattern=r"^-[ -~]*$", max_length=1000)]


class Cluster(Params):
    """The table `[cluster]`: workers that a batch system starts."""

    system: Literal["slurm", "lsf", "sge", "pbs"]
    jobs: int = Field(1, ge=1, le=10_000)
    """How many are kept queued or running."""
    cores: int = Field(1, ge=1, le=1024)
    """Of each job. Each core is a worker."""
    memory: str | None = Field(None, pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$")
    """Of each job, such as "16GB". By default 1 GB a core."""
    walltime: str | None = Field(None, pattern=r"^(\d+-)?\d+(:\d\d){0,2}$")
    queue: _Word | None = None
    account: _Word | None = None
    directives: list[_Directive] = Field(default_factory=list)
    """More options for the batch system, such as "--qos=long"."""
    interface: _Word | None = None
    """The network interface of the scheduler and the workers."""
    host: _Word | None = None
    """The address that the scheduler listens on."""
    tls: bool = True
    """Whether only holders of this run's key may talk to the scheduler."""


class Generator(Params):
    """The table `[random]`."""

    arithmetic_version: Literal[1] = 1


class Document(Params, StoredDocument):
    """The keys of an experiment file."""

    format_version: int = StoredDocument.FORMAT_VERSION
    seed: int = Field(1, ge=0, lt=2**63)
    arithmetic: Annotated[list[CurveKind], _one_or_more(CurveKind)] = Field(
        default=["float"], min_length=1
    )
    random: Generator = Field(default_factory=Generator)
    plugins: Annotated[list[str], Field(max_length=100), _one_or_more(str)] | None = None
    """Python files that register plugins. They are run."""
    link: _Table = Field(default={"name": "point-to-point"})
    code: _Table = None
    modulator: _Table = None
    channel: _Table = None
    combiner: _Table = None
    relay: _Table = None
    sweep: dict[str, _Sweep]
    vary: dict[str, Any] | None = None
    """By key, the values to try. `run` simulates every combination."""
    stop: Stop = Field(default_factory=Stop)
    signoff: Budget | None = None
    tune: Search | None = None
    cluster: Cluster | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_sweep(cls, tables: Any) -> Any:
        if not (isinstance(tables, Mapping) and isinstance(sweep := tables.get("sweep"), Mapping)):
            return tables
        if is_descent(sweep) and (
            keys := [key for key in sweep if str(key).lower().endswith("_db")]
        ):
            raise InputError(
                f"sweep has both {keys[0]} and down_to. Write {keys[0]} = {{ down_to = ... }}."
            )
        # A descent that names no key gets the link's first one.
        read = {
            key: validate(Descent, value, f"sweep.{key}.".replace("..", "."))
            if is_descent(value)
            else spelt_out(value, f"sweep.{key}")
            for key, value in ({"": sweep} if is_descent(sweep) else sweep).items()
        }
        return {**tables, "sweep": read}

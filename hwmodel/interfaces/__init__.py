"""One typed base class for each kind of plugin, and the registry that finds them."""

from hwmodel.fixed.observation import Record
from hwmodel.interfaces.block import (
    Block,
    Play,
    Stimulus,
    StimulusRequest,
    Stream,
    Values,
    Variations,
)
from hwmodel.interfaces.capture import Capture
from hwmodel.interfaces.channel import Channel, Grid, Reception, Transmission
from hwmodel.interfaces.code import Code, DecodeRequest
from hwmodel.interfaces.combiner import Combiner, Exchange
from hwmodel.interfaces.composition import ComposedBlock, Part
from hwmodel.interfaces.constituents import Constituents
from hwmodel.interfaces.forwarder import Broadcast, Forwarder, ForwardRequest, Heard
from hwmodel.interfaces.group import GroupCode, GroupRequest, Hearing
from hwmodel.interfaces.link import Batch, Link, Outcome
from hwmodel.interfaces.local import register
from hwmodel.interfaces.modulator import Modulator
from hwmodel.interfaces.mother import Attempt, Meter, MotherCode, MotherRequest
from hwmodel.interfaces.params import FormatSpec, Params
from hwmodel.interfaces.plugin import Arithmetic, Plugin, Setup, Stored
from hwmodel.interfaces.receiver import Receiver, Stage
from hwmodel.interfaces.registry import create, plugin_class, plugin_names
from hwmodel.interfaces.relay import Amplified, Relay
from hwmodel.interfaces.rtl import (
    Bus,
    Clock,
    Control,
    Encoding,
    InterfacePort,
    MemoryPort,
    ProbePorts,
    Register,
    Reset,
    Rtl,
    StreamPorts,
)

__all__ = [
    "Amplified",
    "Arithmetic",
    "Attempt",
    "Batch",
    "Block",
    "Broadcast",
    "Bus",
    "Capture",
    "Channel",
    "Clock",
    "Code",
    "Combiner",
    "ComposedBlock",
    "Constituents",
    "Control",
    "DecodeRequest",
    "Encoding",
    "Exchange",
    "FormatSpec",
    "ForwardRequest",
    "Forwarder",
    "Grid",
    "GroupCode",
    "GroupRequest",
    "Heard",
    "Hearing",
    "InterfacePort",
    "Link",
    "MemoryPort",
    "Meter",
    "Modulator",
    "MotherCode",
    "MotherRequest",
    "Outcome",
    "Params",
    "Part",
    "Play",
    "Plugin",
    "ProbePorts",
    "Receiver",
    "Reception",
    "Record",
    "Register",
    "Relay",
    "Reset",
    "Rtl",
    "Setup",
    "Stage",
    "Stimulus",
    "StimulusRequest",
    "Stored",
    "Stream",
    "StreamPorts",
    "Transmission",
    "Values",
    "Variations",
    "create",
    "plugin_class",
    "plugin_names",
    "register",
]

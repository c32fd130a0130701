"""Tables in; tables, plots and reports out. The command line is a thin layer over this."""

from zonealloc.io import plots
from zonealloc.io.errors import FileError
from zonealloc.io.options import ReadOptions
from zonealloc.io.read.load import LoadNetwork, read_load
from zonealloc.io.read.moving import MovingNetwork, read_moving_network
from zonealloc.io.read.network import Network, read_network
from zonealloc.io.read.regions import read_regions
from zonealloc.io.read.traces import Traces, read_traces
from zonealloc.io.report.page import write_report
from zonealloc.io.write.regions import write_regions
from zonealloc.io.write.tables import result_tables, write_tables

__all__ = [
    "FileError",
    "LoadNetwork",
    "MovingNetwork",
    "Network",
    "ReadOptions",
    "Traces",
    "plots",
    "read_load",
    "read_moving_network",
    "read_network",
    "read_regions",
    "read_traces",
    "result_tables",
    "write_regions",
    "write_report",
    "write_tables",
]

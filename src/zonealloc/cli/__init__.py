"""The command line: one thin module per command."""

from zonealloc.cli.app import main

__all__ = ["main"]

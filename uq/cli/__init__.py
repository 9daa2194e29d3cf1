"""The `uq` command: arguments, progress, messages and exit codes."""

from uq.cli.app import main

__all__ = ["main"]

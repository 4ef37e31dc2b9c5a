"""Subcommands."""

import argparse


def add_commands(commands: argparse._SubParsersAction) -> None:
    """Each parser sets `run`, a function from the parsed arguments to an exit status or None."""

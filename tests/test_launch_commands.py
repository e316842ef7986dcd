"""The launcher cannot import the program before it is installed, so it keeps its own list of the commands."""

import typer

import launch
from workbench.cli.commands import app


def test_the_launcher_knows_that_only_the_window_needs_a_display():
    commands = set(typer.main.get_group(app).commands)
    assert commands - {*launch.COMMANDS_WITHOUT_QT, *launch.COMMANDS_WITHOUT_DISPLAY} == {"open"}

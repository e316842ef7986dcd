"""What Windows and macOS do differently, simulated."""

import sys

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenuBar

from workbench.shell.application import start_qt


def test_the_tabs_are_in_the_window_where_the_menu_bar_is_the_systems(start, monkeypatch, qtbot):
    monkeypatch.setattr(QMenuBar, "isNativeMenuBar", lambda _: True)
    window = start().window
    window.menuBar().hide()
    tabs = window.views.tabs
    assert tabs.isVisible() and window.centralWidget().isAncestorOf(tabs)
    qtbot.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(1).center())
    assert window.views.currentWidget() is not window.board


def test_the_switch_interval_is_a_whole_millisecond_on_windows(qapp, monkeypatch):
    asked = []
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "setswitchinterval", asked.append)
    monkeypatch.setattr("gc.freeze", lambda: None)
    start_qt()
    assert int(1e6 * asked[0]) // 1000 == 1

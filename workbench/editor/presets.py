"""Named sets of terms to start from."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox


class Presets(QComboBox):
    """A list of presets, which names the one that the terms match, if any does."""

    chosen = Signal(object)

    def __init__(self, presets: Mapping[str, Mapping[str, Any]], defaults: Mapping[str, Any]) -> None:
        super().__init__(placeholderText="Your own terms")
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Preset")
        self._terms, self._defaults = list(presets.values()), defaults
        self.addItems(list(presets))
        self.activated.connect(lambda index: self.chosen.emit(dict(self._terms[index])))

    def show_match(self, fields: Mapping[str, Any]) -> None:
        given = {**self._defaults, **fields}
        matches = (
            all(
                given.get(name) == (self._defaults.get(name) if value is None else value)
                for name, value in terms.items()
            )
            for terms in self._terms
        )
        self.setCurrentIndex(next((index for index, match in enumerate(matches) if match), -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

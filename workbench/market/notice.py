"""A line that says what a new market changed. It goes when that is undone, or another case is opened."""

from PySide6.QtGui import QUndoStack
from PySide6.QtWidgets import QFrame, QHBoxLayout

from workbench.widgets.basic import button, having, label, spaced


class Notice(QFrame):
    def __init__(self, history: QUndoStack) -> None:
        super().__init__()
        self.setObjectName("card")
        self._history, self._step, self.text = history, 0, label("", wrap=True)
        row = spaced(QHBoxLayout(self), 8, (10, 3, 6, 3))
        row.addWidget(self.text, 1)
        row.addWidget(having(button("✕", self.hide, role="fold"), accessibleName="Dismiss", toolTip="Dismiss"))
        history.indexChanged.connect(self._follow)
        self.hide()

    def say(self, text: str) -> None:
        self._step = self._history.index()
        self.text.setText(text)
        self.setVisible(bool(text))

    def _follow(self, step: int) -> None:
        if step < max(self._step, 1):
            self.hide()

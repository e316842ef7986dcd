"""The four panels side by side, and their arrangement."""

from functools import partial

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QMainWindow

from workbench.panels.convergence import ConvergencePanel
from workbench.panels.exercise import ExercisePanel
from workbench.panels.lattice import LatticePanel
from workbench.panels.monte_carlo import MonteCarloPanel
from workbench.panels.panel import Panel
from workbench.panels.timemap import Cursor
from workbench.panels.turns import Turns
from workbench.state.session import Session

ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical


class Board(QMainWindow):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__(dockOptions=QMainWindow.DockOption.AllowNestedDocks)
        self.setWindowFlags(Qt.WindowType.Widget)
        self.place = Cursor(self)
        self.lattice, self.convergence = LatticePanel(session, turns, self.place), ConvergencePanel(session, turns)
        self.exercise, self.monte_carlo = ExercisePanel(session, turns, self.place), MonteCarloPanel(session, turns)
        self.panels: tuple[Panel, ...] = (self.lattice, self.convergence, self.exercise, self.monte_carlo)
        self._before_maximising: QByteArray | None = None
        for panel in self.panels:
            panel.maximise_asked.connect(partial(self.toggle_maximised, panel))
        self.reset()

    def reset(self) -> None:
        self._before_maximising = None
        for panel in self.panels:
            panel.setFloating(False)
            self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, panel)
            panel.show()
        self.splitDockWidget(self.lattice, self.convergence, ACROSS)
        self.splitDockWidget(self.lattice, self.exercise, DOWN)
        self.splitDockWidget(self.convergence, self.monte_carlo, DOWN)
        self._share_out()

    def arrange(self, saved: QByteArray) -> None:
        if saved.isEmpty() or not self.restoreState(saved):
            self._share_out()
        for panel in self.panels:
            panel.show()

    def arrangement(self) -> QByteArray:
        return self.saveState() if self._before_maximising is None else self._before_maximising

    def toggle_maximised(self, panel: Panel) -> None:
        alone = self._before_maximising is not None and not panel.isHidden()
        if self._before_maximising is not None:
            self.arrange(self._before_maximising)
            self._before_maximising = None
        if not alone:
            self._before_maximising = self.saveState()
            panel.setFloating(False)
            for other in self.panels:
                other.setVisible(other is panel)

    def show_alone(self, panel: Panel | None) -> None:
        """Show one panel alone or, with None, all four."""
        shown = [each for each in self.panels if not each.isHidden()]
        alone = shown[0] if self._before_maximising is not None and shown else None
        if panel is not alone:
            self.toggle_maximised(panel or shown[0])

    def _share_out(self) -> None:
        # The left column holds two plots a panel.
        self.resizeDocks([self.lattice, self.convergence], [580, 420], ACROSS)
        self.resizeDocks(list(self.panels), [500] * 4, DOWN)

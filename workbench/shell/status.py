"""The foot of the window: what is running, how far it is, and any warnings."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from workbench.state.session import Session
from workbench.widgets.basic import Line, restyle

_DOING = {
    "open": "Reading the file",
    "fit": "Fitting the quotes",
    "rates": "Bootstrapping the curve",
    "price": "Pricing",
    "frame": "Pricing",
    "animation": "Writing the animation",
    "book": "Pricing the book",
    "solve": "Solving",
    "lesson": "Working the lesson's numbers",
    "what-if": "Pricing scenarios",
    "lattice": "Drawing the lattice",
    "paths": "Simulating",
    "convergence": "Adding steps",
    "market": "Drawing the market",
    "smile-risk": "Finding what the smile is worth",
    "greeks": "Finding the Greeks",
    "sensitivity": "Pricing scenarios",
}
FOLLOWING = "Following the value…"
COMPILING = "Compiling kernels. This happens once, and takes some seconds."


class Status(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session, self._idle_text = session, ""
        self.message, self.bar = Line("muted"), QProgressBar(textVisible=False)
        self.message.setContentsMargins(8, 0, 8, 0)
        self.bar.setFixedSize(140, 6)
        self.bar.setAccessibleName("Progress")
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.bar)
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._refresh)
        session.jobs.changed.connect(self._refresh)

    def set_idle_text(self, text: str) -> None:
        self._idle_text = text
        restyle(self.message, "role", "caption" if text else "muted")
        self._refresh()

    def _refresh(self) -> None:
        jobs, result = self._session.jobs, self._session.result
        name = next((name for name in _DOING if name in jobs.running), None)
        if self._session.moving and not jobs.compiling:
            # Frames come and go many times a second, which must not make this flicker.
            self.bar.hide()
            self.message.say(FOLLOWING)
            return
        self.bar.setVisible(name is not None)
        if name is None:
            self._timer.stop()
        else:
            self.bar.setValue(round(100 * jobs.running[name].fraction))
            self._timer.start()
        warnings = " ".join(result.warnings) if result else ""
        restyle(self.message, "state", "warning" if warnings else "")
        ready = self._idle_text or (result.reason if result else "") or "Ready"
        doing = ready if name is None else COMPILING if jobs.compiling else f"{_DOING[name]}…"
        self.message.say(f"Note: {warnings}" if warnings else doing)

"""Colours and styles. The series follow Okabe and Ito's palette, which colour-blind readers can tell apart."""

import re
from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from workbench.examples import RESOURCES
from workbench.widgets.basic import scale

LARGE = 1.45

# A name's colour on a light ground, and on a dark one.
_SERIES = {
    "exact": ("#0072B2", "#56B4E9"),
    "adaptive_grid": ("#009E73", "#2FCB9F"),
    "fsg": ("#D55E00", "#F58A3C"),
    "full_tree": ("#B8588D", "#E29BC3"),
    "hull_white": ("#D99400", "#F0B429"),
    "forward_tracking": ("#00868B", "#3CCFD4"),
    "combinatorial": ("#8C6D31", "#C9A96A"),
    "backward": ("#D55E00", "#F58A3C"),
    "forward": ("#00868B", "#3CCFD4"),
    "product_form": ("#8C6D31", "#C9A96A"),
    "delayed": ("#D99400", "#F0B429"),
    "additive": ("#7A8494", "#9AA5B5"),
    "limited": ("#009E73", "#2FCB9F"),
    "limited_mc": ("#2C8FCB", "#6CC3F5"),
    "expected": ("#D99400", "#F0B429"),
    "present": ("#0072B2", "#56B4E9"),
    "loss": ("#C84E00", "#F07F2E"),
    "gain": ("#0069A8", "#3FA3E0"),
    "edge": ("#D55E00", "#F58A3C"),
    "put": ("#009E73", "#2FCB9F"),
    "call": ("#6A51A3", "#B4A2EE"),
    "forced": ("#E6A823", "#F5D467"),
    "auto": ("#6A51A3", "#B4A2EE"),
    "mc": ("#7A8494", "#9AA5B5"),
    "localized_mc": ("#D99400", "#F0B429"),
    "cyclic_shift": ("#2C8FCB", "#6CC3F5"),
    "continuous_mc": ("#8C6D31", "#C9A96A"),
    "quasi_mc": ("#00868B", "#3CCFD4"),
    "replay": ("#B8588D", "#E29BC3"),
    "upper": ("#0072B2", "#56B4E9"),
    "lower": ("#009E73", "#2FCB9F"),
    "hold": ("#0072B2", "#56B4E9"),
    "exercise": ("#D55E00", "#F58A3C"),
}


@dataclass(frozen=True)
class Theme:
    name: str
    ground: str
    surface: str
    field: str
    border: str
    text: str
    muted: str
    accent: str
    on_accent: str
    error: str
    warning: str
    holding: str

    def series(self, name: str) -> str:
        return _SERIES[name][self.name == "dark"]


THEMES = {
    "light": Theme(
        name="light",
        ground="#EDF0F4",
        surface="#FFFFFF",
        field="#F7F8FA",
        border="#D5DAE2",
        text="#1B2330",
        muted="#5C6777",
        accent="#0072B2",
        on_accent="#FFFFFF",
        error="#B42318",
        warning="#8A5A00",
        holding="#DCE9F4",
    ),
    "dark": Theme(
        name="dark",
        ground="#11151B",
        surface="#1B212A",
        field="#242C37",
        border="#343E4C",
        text="#E7EBF1",
        muted="#9BA7B7",
        accent="#56B4E9",
        on_accent="#0D1722",
        error="#FF8F85",
        warning="#F0C05A",
        holding="#27405A",
    ),
}


def current_theme() -> Theme:
    """The theme in force, by the application's palette. A widget's own follows a change only later."""
    return THEMES["dark" if QApplication.palette().base().color().lightness() < 128 else "light"]


def translucent(colour: str, alpha: int) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def set_large(large: bool) -> None:
    """Choose large or usual type, from when a theme is next applied."""
    if application := QApplication.instance():
        application.setProperty("scale", LARGE if large else 1.0)


def apply_theme(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if not application.styleSheet():
        application.setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.field), QColor(theme.ground))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (theme.surface, (role.Base, role.ToolTipBase)),
        (theme.field, (role.AlternateBase,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        (theme.on_accent, (role.HighlightedText,)),
        (theme.muted, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, translucent(theme.muted, 170))
    application.setPalette(palette)
    sheet = (RESOURCES / "style.qss").read_text(encoding="utf-8").replace("@resources", RESOURCES.as_posix())
    for name, value in vars(theme).items():
        sheet = sheet.replace(f"@{name}", value)
    usual = application.font().pointSizeF()
    # Sizes in the sheet are for a desk, in points or as steps from the usual size.
    sheet = re.sub(r"@size([-+]\d+)", lambda match: f"{max(usual + int(match[1]), 8):g}pt", sheet)
    sheet = re.sub(r"([\d.]+)pt", lambda match: f"{float(match[1]) * scale():.1f}pt", sheet)
    if sheet != application.styleSheet():
        # Qt polishes a widget once for each of its ancestors when one sheet replaces another, and once after none.
        application.setStyleSheet("")
        application.setStyleSheet(sheet)

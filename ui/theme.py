"""Light and dark."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("System", "Light", "Dark")
ACCENT, DANGER, CAUTION = "#0072B2", "#C62828", "#D55E00"
AMBER, GREEN = "#FFC107", "#1B7F3B"
BADGES = {"SIMULATED": ACCENT, "HARDWARE": "#B34700", "REPLAY": "#6A4FA8"}
BADGES["NI MAX SIMULATION"] = BADGES["HARDWARE"]  # for a part of it may be real

_COLOURS = {
    # role: (light, dark)
    "Window": ("#F3F4F6", "#22262B"),
    "Base": ("#FFFFFF", "#181B1F"),
    "AlternateBase": ("#F7F8FA", "#1E2226"),
    "Button": ("#FAFBFC", "#343A42"),
    "Mid": ("#C9CED6", "#4A515B"),
    "PlaceholderText": ("#666E79", "#98A1AD"),
    "BrightText": ("#B3261E", "#FF8A80"),
    "Highlight": (ACCENT, ACCENT),
    "Link": (ACCENT, "#6CB8F0"),
    "HighlightedText": ("#FFFFFF", "#FFFFFF"),
    "ToolTipBase": ("#FFFFFF", "#343A42"),
    **dict.fromkeys(("WindowText", "Text", "ButtonText", "ToolTipText"), ("#1C2127", "#E6E9ED")),
}
_SHEET = """
QLabel[role="quiet"] {{ color: {PlaceholderText}; }}
QLabel[role="error"] {{ color: {BrightText}; }}
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="verdict"], QLabel[role="damage"] {{
    font-size: 12pt; font-weight: 600; padding: 5px 10px; background: {Base};
    border-left: 5px solid {Mid};
}}
QLabel[role="damage"] {{ border-left-color: {caution}; }}
QLabel[role="figure"] {{ font-size: 11pt; font-weight: 600; padding: 0 4px; }}
QLabel[role="alert"] {{
    font-size: 11pt; font-weight: 600; padding: 4px 10px; color: black; background: {amber};
}}
QLabel#lamp {{
    font-size: 18pt; font-weight: 700; padding: 0 10px; border: 2px solid transparent;
}}
QLabel#lamp[role="idle"] {{ border-color: {Mid}; background: {Base}; }}
QLabel#lamp[role="live"] {{ color: white; background: {green}; }}
QLabel#lamp[role="warning"] {{ color: black; background: {amber}; }}
QLabel#lamp[role="alarm"] {{ color: white; background: {danger}; }}
QPushButton#valve, QPushButton#small-valve {{
    font-weight: 700; color: {Text}; background: {Base}; border: 2px solid {Mid};
}}
QPushButton#valve {{ font-size: 13pt; padding: 5px 0; }}
QPushButton#valve:enabled, QPushButton#small-valve:enabled {{ border-color: {Text}; }}
QPushButton#valve:focus, QPushButton#small-valve:focus {{ border-style: dotted; }}
QPushButton#valve[role="open"], QPushButton#small-valve[role="open"] {{
    color: black; background: {amber};
}}
QMenu {{ background: {Button}; border: 1px solid {Mid}; }}
QMenu::item:selected:enabled {{ background: {Highlight}; color: white; }}
QListWidget::item:selected {{ background: {Highlight}; color: white; }}
QCheckBox::indicator:unchecked, QTableView::indicator:unchecked {{
    border: 1px solid {PlaceholderText}; background: {Base}; width: 12px; height: 12px;
}}
QLineEdit[role="error"] {{ border: 2px solid {BrightText}; }}
QPushButton[role="primary"]:enabled, QPushButton[role="emergency"] {{
    color: white; background: {Highlight}; border: none; border-radius: 3px; font-weight: 600;
    padding: 5px 16px;
}}
QPushButton[role="primary"]:focus {{ border: 2px solid {Text}; padding: 3px 14px; }}
QPushButton[role="primary"]:disabled {{ padding: 4px 16px; }}
QPushButton[role="emergency"] {{ background: {danger}; padding: 9px 18px; }}
QPushButton[role="primary"]:pressed, QPushButton[role="emergency"]:pressed {{ background: #444; }}
QTabBar#workspaces::tab {{ padding: 8px 14px; font-size: 11pt; border-bottom: 3px solid {Window}; }}
QTabBar#views::tab {{ padding: 4px 9px; border-bottom: 3px solid {Window}; }}
QTabBar#workspaces::tab:focus, QTabBar#views::tab:focus {{ background: {Base}; }}
QTabBar#workspaces::tab:selected, QTabBar#views::tab:selected {{
    border-bottom-color: {Highlight};
}}
"""


def apply_theme(name: str) -> None:
    """Restyle the whole application."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = name == "Dark" or (name != "Light" and system_dark)
    colours = {role: pair[dark] for role, pair in _COLOURS.items()}
    palette = QPalette(QColor(colours["Button"]), QColor(colours["Window"]))
    for role, colour in colours.items():
        palette.setColor(getattr(QPalette.ColorRole, role), QColor(colour))
    for role in ("WindowText", "Text", "ButtonText"):
        faded = QColor("#6B737E" if dark else "#A0A6AF")
        palette.setColor(QPalette.ColorGroup.Disabled, getattr(QPalette.ColorRole, role), faded)
    app.setPalette(palette)
    signals = {"danger": DANGER, "caution": CAUTION, "amber": AMBER, "green": GREEN}
    app.setStyleSheet(_SHEET.format(**colours, **signals))

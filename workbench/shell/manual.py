"""The manual, read from the pages that ship with the program."""

import re

from PySide6.QtCore import QUrl
from PySide6.QtGui import QTextCursor, QTextDocument, QTextFormat, QTextLength, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from workbench.examples import MANUAL
from workbench.widgets.basic import having, spaced

PAGES = (
    "tour",
    "window",
    "glossary",
    "contracts",
    "notes",
    "baskets",
    "rates",
    "dates",
    "desk",
    "quotes",
    "market",
    "smile",
    "books",
    "spreadsheets",
    "teaching",
    "papers",
    "custom",
    "python",
    "fields",
    "algorithms",
    "files",
    "accuracy",
    "speed",
    "architecture",
)


def anchor_of(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).strip().replace(" ", "-")


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self._texts = [(MANUAL / f"{name}.md").read_text(encoding="utf-8") for name in PAGES]
        self.contents = having(QListWidget(), accessibleName="Pages", spacing=3)
        self.contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self._texts])
        self.contents.setFixedWidth(self.contents.sizeHintForColumn(0) + 30)
        self.page = having(QTextBrowser(), accessibleName="Page", openLinks=False)
        self.page.document().setDocumentMargin(20)
        self.page.setSearchPaths([str(MANUAL)])
        row = spaced(QHBoxLayout(self), 6, (6, 6, 6, 6))
        row.addWidget(self.contents)
        row.addWidget(self.page)
        self.contents.currentRowChanged.connect(self._show_page)
        self.page.anchorClicked.connect(self.follow)
        self.contents.setCurrentRow(0)
        self.resize(min(parent.width(), 1100), parent.height() - 60)

    def follow(self, link: QUrl) -> None:
        if (name := link.path().removesuffix(".md")) in PAGES:
            self.contents.setCurrentRow(PAGES.index(name))
        document = self.page.document()
        for block in map(document.findBlockByNumber, range(document.blockCount())):
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == link.fragment():
                self.page.verticalScrollBar().setValue(round(document.documentLayout().blockBoundingRect(block).top()))

    def _show_page(self, row: int) -> None:
        self.page.setMarkdown(self._texts[row])
        _space_out(self.page.document())
        _fit_pictures(self.page.document())


def _fit_pictures(document: QTextDocument) -> None:
    """Shrink pictures to the page, which is narrower than one of the whole window."""
    cursor = QTextCursor(document)
    while not (cursor := document.find("\N{OBJECT REPLACEMENT CHARACTER}", cursor)).isNull():
        picture = cursor.charFormat().toImageFormat()
        picture.setMaximumWidth(QTextLength(QTextLength.Type.PercentageLength, 100))
        cursor.setCharFormat(picture)


def _space_out(document: QTextDocument) -> None:
    """Add margins and wrap code, since Qt sets Markdown tight and unwrapped."""
    for block in map(document.findBlockByNumber, range(document.blockCount())):
        form, cursor = block.blockFormat(), QTextCursor(block)
        if form.headingLevel():
            form.setTopMargin(18 * (form.headingLevel() > 1))
            form.setBottomMargin(6)
        elif form.hasProperty(QTextFormat.Property.BlockCodeLanguage):
            form.setLeftMargin(16)
            form.setNonBreakableLines(False)
        cursor.setBlockFormat(form)
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            grid = table.format()
            grid.setBorderCollapse(True)
            grid.setCellPadding(4)
            grid.setTopMargin(6)
            grid.setBottomMargin(10)
            table.setFormat(grid)

"""Where a market comes from and goes to: a chain of quotes, a par curve, and a file of its own."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from pricing import CaseError
from pricing.case.fields import About, choice, percent
from pricing.case.reading import model_of
from pricing.case.values import spelling
from pricing.files.books import read_market
from pricing.files.cases import read_toml
from pricing.models.market import StockMarket
from workbench.editor.asset_details import AssetDetails
from workbench.market.dialogs import Question
from workbench.market.notice import Notice
from workbench.market.rate_fit import RateFitter
from workbench.market.saving import write_market
from workbench.state.drafts import Draft
from workbench.state.jobs import Job
from workbench.state.remarket import under_a_formula, under_market, with_asset_from
from workbench.state.session import Session
from workbench.widgets.dialogs import MARKET_FILES, ask_save_path, report

if TYPE_CHECKING:
    from pricing.quotes import Fit

TABLES = "Tables (*.csv *.dat *.txt *.tsv *.xlsx);;All files (*)"


class LastFit(NamedTuple):
    """The latest fit of a chain. `surface` is the draft's own, which tells whether the case still has this fit."""

    name: str
    fit: "Fit"
    surface: Any


def holds_only_a_market(path: Path) -> bool:
    try:
        tables = set(map(spelling, read_toml(path)))
    except CaseError:
        return False
    return "market" in tables and "contract" not in tables


def _questions() -> dict[str, About]:
    """What a file of quotes may leave unsaid."""
    from pricing.quotes import DELTAS

    abouts = StockMarket.abouts()
    return {
        "spot": abouts["spot"],
        "rate": percent("Rate", "The interest rate, continuously compounded.", -1, 1, blank="optional"),
        "delta": choice("Delta", "The convention that the file's deltas follow.", *DELTAS),
        "valuation_date": replace(abouts["valuation_date"], blank="", help="The day of the quotes."),
    }


class Sources(QObject):
    fitted = Signal()

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._document, self._window, self._folder = session, session.document, window, Path()
        self.notice = Notice(session.document.history)
        self.rate_fitter = RateFitter(session, window, self.notice)
        self._last: LastFit | None = None

    @property
    def last_fit(self) -> LastFit | None:
        surface = self._document.draft["market"].get("surface")
        return self._last if self._last and self._last.surface is surface else None

    def choose_chain(self, asset: int = 0) -> None:
        self._choose("Fit an option chain", TABLES, partial(self.fit, asset=asset))

    def choose_market(self, asset: int = 0) -> None:
        self._choose("Open a market", MARKET_FILES, partial(self.open_market, asset=asset))

    def serve(self, details: AssetDetails) -> None:
        """Give a basket's asset the files that it asks for."""
        details.chain_asked.connect(self.choose_chain)
        details.market_asked.connect(self.choose_market)

    def choose_par_curve(self) -> None:
        self._choose("Take rates from a par curve", TABLES, self.take_rates)

    def choose_rate_options(self) -> None:
        if self.rate_fitter.ready():
            self._choose("Fit Hull-White to caps or swaptions", TABLES, self.rate_fitter.fit)

    def choose_and_save(self) -> None:
        if path := ask_save_path(self._window, "Save the market", self._folder / "market.toml", MARKET_FILES):
            self.save_market(path)

    def fit_or(self, path: Path, otherwise: Callable[[Path], None]) -> None:
        """Fit a file if it holds quotes. Telling takes a reading of it, which the window must not wait for."""

        def work(job: Job) -> None:
            from pricing.quotes import looks_like_quotes

            job.send(self.fit if looks_like_quotes(path) else otherwise, path)

        self._session.jobs.start("open", work, lambda _: otherwise(path), lane="desk", lasting=True)

    def fit(self, path: Path, asset: int = 0, **given: Any) -> None:
        """Fit a file of quotes, for the whole market or for the `asset` of that number."""

        def work(job: Job) -> None:
            from pricing.quotes import fit

            job.send(self._on_fit, path, fit(path, **given), asset)

        self._session.jobs.start("fit", work, partial(self._on_unfit, path, asset, given), lane="desk", lasting=True)

    def start_a_formula(self) -> None:
        self._adopt(*under_a_formula(self._document.draft))

    def open_market(self, path: Path, asset: int = 0) -> None:
        try:
            fields = read_market(path).fields
        except CaseError as error:
            report(self._window, f"{path.name} is not a market.", str(error))
        else:
            self._use(fields, asset)

    def save_market(self, path: Path) -> None:
        try:
            write_market(self._document.case(), path)
        except CaseError as error:
            report(self._window, "The market was not saved.", str(error))
        else:
            self._folder = path.parent
            self.notice.say(f"The market was saved as {path.name}.")

    def take_rates(self, path: Path) -> None:
        """Take zero rates from a par curve. A history gives those of the valuation date, or else of its last day."""
        today = self._document.draft["market"].get("valuation_date")

        def work(job: Job) -> None:
            from pricing.quotes import zero_rates

            try:
                job.send(self._on_rates, path.name, zero_rates(path, today))
            except CaseError:
                job.send(self._on_rates, f"the last day of {path.name}", zero_rates(path))

        def failed(error: CaseError) -> None:
            report(self._window, f"{path.name} gave no rates.", str(error))

        self._session.jobs.start("rates", work, failed, lane="desk", lasting=True)

    def _choose(self, heading: str, kinds: str, act: Callable[[Path], None]) -> None:
        if name := QFileDialog.getOpenFileName(self._window, heading, str(self._folder), kinds)[0]:
            self._folder = Path(name).parent
            act(Path(name))

    def _use(self, market: Mapping[str, Any], asset: int = 0) -> None:
        draft = self._document.draft
        try:
            self._adopt(*(with_asset_from(draft, asset, market) if asset else under_market(draft, market)))
        except CaseError as error:
            report(self._window, "The market was not used.", str(error))

    def _adopt(self, draft: Draft, notes: list[str]) -> None:
        self._document.replace(draft, "market")
        self.notice.say(" ".join(notes))

    def _on_fit(self, path: Path, fit: "Fit", asset: int) -> None:
        self._use(fit.market, asset)
        if asset:
            return
        self._last = LastFit(path.name, fit, self._document.draft["market"]["surface"])
        self.fitted.emit()

    def _on_unfit(self, path: Path, asset: int, given: dict[str, Any], error: CaseError) -> None:
        questions = _questions()
        if not all(field in questions for field, _ in error.problems):
            report(self._window, f"{path.name} was not fitted.", str(error))
            return
        text = " ".join(text for _, text in error.problems)
        missing = {field: questions[field] for field, _ in error.problems}
        # A file that lacks one of these seldom has a rate, and this is the chance to give one.
        optional = {} if "rate" in given | missing else {"rate": questions["rate"]}
        box = Question(self._window, f"Fit {path.name}", text, missing, optional)
        box.answered.connect(lambda answers: self.fit(path, asset, **given | answers))
        box.open()

    def _on_rates(self, source: str, rates: list[list[float]]) -> None:
        market = self._document.draft["market"]
        abouts = model_of("market", market).abouts()
        if field := next((name for name in ("rate", "zero_curve") if name in abouts), None):
            self._document.edit(f"market.{field}", rates)
            moved = " The forwards have moved with them." * ("surface" in market)
            self.notice.say(f"{len(rates)} zero rates were bootstrapped from {source}.{moved}")
        else:
            report(self._window, "The rates were not used.", "This model makes its own curve. Choose Hull-White.")

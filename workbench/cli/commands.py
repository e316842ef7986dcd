"""The `pricing-workbench` command. Qt is loaded only by the commands that draw."""

import dataclasses
import gc
import json
import os
import re
import sys
import tempfile
from difflib import get_close_matches
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import pricing
from pricing.errors import suggest
from pricing.files.cases import read_toml
from pricing.files.outputs import check_output, save_or_rescue
from pricing.files.text import write_bytes
from pricing.solving import task_of
from workbench import wording
from workbench.cli import warm as warm_command
from workbench.examples import BOOK_TEMPLATE, OPENING_EXAMPLE, case_in_market, examples, find_case
from workbench.log import program_version, record

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    help="Price path-dependent derivatives. With no command, or only a CASE, the window opens.",
)
CaseName = Annotated[str, typer.Argument(metavar="CASE", help="A case file, or a bundled example's name.")]
WithGreeks = Annotated[bool, typer.Option("--greeks", help="Add the Greeks.")]
InMarket = Annotated[
    Path | None, typer.Option(metavar="MARKET.toml", help="Take the market from this file, not from the case.")
]

PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".ppm", ".webp", ".tif", ".tiff")
NO_DISPLAY = """\
There is no display to open the window on. These work without one:
  pricing-workbench price american-asian
  pricing-workbench snapshot american-asian window.png"""


class ThemeName(StrEnum):
    light = "light"
    dark = "dark"


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"


@app.command("open")
def open_window(case: CaseName = OPENING_EXAMPLE) -> None:
    """Open the window."""
    loaded, path = find_case(case)
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, screens)):
        raise pricing.CaseError(NO_DISPLAY)
    with warm_command.in_the_background(loaded, rest=True):
        from workbench.shell.application import run_window

        raise typer.Exit(run_window(loaded, path))


@app.command()
def price(
    case: CaseName,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    greeks: WithGreeks = False,
    market: InMarket = None,
) -> None:
    """Price a case and print the result."""
    loaded = _loaded(case, market)
    result, risk = pricing.price(loaded), pricing.greeks(loaded) if greeks else None
    if as_json:
        print(json.dumps(dataclasses.asdict(result) | (dataclasses.asdict(risk) if risk else {}), indent=2))
        return
    rows = [("Case", loaded.name)] if loaded.name else []
    rows += [
        ("Terms", loaded.contract.describe()),
        ("Price", wording.price_text(result)),
        *([("Position", money)] if (money := wording.money_text(loaded, task_of(loaded), result)) else []),
        ("Error", wording.error_text(result)),
        *([("Figures", wording.figures_text(result))] if result.figures else []),
        *((name, f"{value} {unit}") for name, value, unit in (wording.greek_texts(risk) if risk else ())),
        *(wording.asset_texts(risk) if risk else ()),
        ("Method", wording.method_text(result)),
        *([("Why", result.reason)] if result.reason else []),
        *(("Warning", warning) for warning in result.warnings),
    ]
    # Loaded here, so that the window does not wait for it.
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    for label, text in rows:
        table.add_row(Text(label, "bold"), Text(text))
    Console().print(table)


# So that a negative price is not taken for an option.
@app.command(context_settings={"ignore_unknown_options": True})
def solve(
    case: CaseName,
    field: Annotated[str, typer.Argument(help="The input to find, such as volatility, strike or spread.")],
    price: Annotated[str, typer.Argument(help="The price that it should give.")],
    market: InMarket = None,
) -> None:
    """Find the value of one input that gives a price."""
    print(f"{pricing.implied(_loaded(case, market), field, price):.8g}")  # type: ignore[arg-type]


@app.command()
def book(
    file: Annotated[Path, typer.Argument(help="CSV, TSV or xlsx, with one trade a row. `template` is a bundled one.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Write CSV, TSV or xlsx here, not to the screen.")
    ] = None,
    greeks: WithGreeks = False,
    market: Annotated[
        Path | None, typer.Option(metavar="MARKET.toml", help="A market for all rows. A row's own cells win.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=HEADING", help="Say which field a column gives. Repeatable.")
    ] = None,
    ignore: Annotated[list[str] | None, typer.Option(metavar="HEADING", help="Leave a column out. Repeatable.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark, if the file leaves it open.")] = None,
    dates: Annotated[DateOrder | None, typer.Option(help="Day or month first, if the file leaves it open.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")] = None,
    cores: Annotated[int | None, typer.Option(min=1, help="How many cores to use. All, by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the work to a Dask cluster.")] = None,
) -> None:
    """Price a table of cases. The exit status is 1 if any row fails."""
    from pricing.files.books import read_book, read_market
    from pricing.risk.book import Request
    from workbench.cli.book import choices_of, run

    if out and _same_file(out, file):
        raise pricing.CaseError(f"{out} is the book itself, and the prices would replace it. Name another file.")
    if out:
        _check_output(out, ".csv", ".tsv", ".xlsx", ".txt")
    path = BOOK_TEMPLATE if str(file) == "template" and not file.exists() else file
    trades = read_book(
        path,
        decimal.value if decimal else None,
        dates.value if dates else None,
        encoding,
        choices=choices_of(column or (), ignore or ()),
        market=read_market(market) if market else None,
    )
    raise typer.Exit(run(trades, Request(greeks), out, cores, scheduler))


@app.command()
def fit(
    quotes: Annotated[Path, typer.Argument(help="An option chain, volatilities, currency quotes, caps or swaptions.")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="MARKET.toml", help="Write the market here.")
    ] = None,
    spot: Annotated[str | None, typer.Option(metavar="NUMBER", help="The spot, if the file has none.")] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="RATE|FILE", help="A rate, such as 3.6%, or a file of par yields.")
    ] = None,
    valuation_date: Annotated[str | None, typer.Option(metavar="DATE", help="The day of the quotes.")] = None,
    delta: Annotated[
        str | None,
        typer.Option(metavar="CONVENTION", help="Of currency quotes: spot, forward, spot-premium or forward-premium."),
    ] = None,
    market: Annotated[
        Path | None, typer.Option(metavar="CURVE.toml", help="Fit this Hull-White market to caps or swaptions.")
    ] = None,
    quoted: Annotated[
        str | None,
        typer.Option(metavar="CONVENTION", help="Of caps and swaptions: normal, black, price-bp or price-percent."),
    ] = None,
    fit_reversion: Annotated[
        bool, typer.Option("--fit-reversion", help="Fit Hull-White's mean reversion too.")
    ] = False,
    rows: Annotated[bool, typer.Option("--rows", help="List every quote that was dropped or marked.")] = False,
) -> None:
    """Fit a smile to option quotes, or Hull-White to caps and swaptions, and print the quality of the fit."""
    smile: dict[str, Any] = {"spot": spot, "rate": rate, "valuation_date": valuation_date, "delta": delta}
    rates: dict[str, Any] = {"quoted": quoted, "fit_reversion": fit_reversion}
    flags = {name: "--" + name.replace("_", "-") for name in (*smile, *rates, "market")}
    if stray := [flags[name] for name, value in (smile if market else rates).items() if value]:
        way = "is for a smile, and --market gives the curve and the date" if market else "needs --market CURVE.toml"
        raise pricing.CaseError(f"{stray[0]} {way}.")
    if out:
        if _same_file(out, quotes):
            raise pricing.CaseError(f"{out} is the file of quotes, and the market would replace it. Name another.")
        _check_output(out, ".toml")
        if _holds_a_contract(out):
            raise pricing.CaseError(f"{out} is a case, and the market would replace it. Name another file.")
    try:
        fitted = pricing.fit_hull_white(quotes, market, **rates) if market else pricing.fit(quotes, **smile)
    except pricing.CaseError as error:
        from pricing.quotes.rate_options import looks_like_rate_options

        if not market and looks_like_rate_options(quotes):
            raise pricing.CaseError(f"{quotes} has caps or swaptions. Give their curve with --market.") from None
        problems = (each._replace(field=flags.get(each.field, each.field)) for each in error.problems)
        raise pricing.CaseError(*problems) from None
    if out:
        save_or_rescue(out, fitted.save)
    print(fitted)
    if rows and (remarks := fitted.remarks()):
        print(f"\n{remarks}")


def _same_file(one: Path, other: Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and one.samefile(other)


def _holds_a_contract(path: Path) -> bool:
    try:
        return path.is_file() and "contract" in map(str.lower, read_toml(path))
    except pricing.CaseError:
        return False


@app.command()
def snapshot(
    case: CaseName,
    out: Annotated[Path, typer.Argument(metavar="OUT.png", help="Where to write the picture.")],
    size: Annotated[str, typer.Option(help="Width and height in pixels.")] = "1600x900",
    theme: ThemeName = ThemeName.light,
) -> None:
    """Draw the whole window once every panel has finished. It needs no display."""
    match = re.fullmatch(r"(\d{3,4})[x×](\d{3,4})", size.lower())
    if not match:
        raise pricing.CaseError(f"--size {size} is not a size. Write it like 1366x768.")
    _draw(find_case(case)[0], out, (int(match[1]), int(match[2])), theme.value)


@app.command()
def report(
    case: CaseName,
    out: Annotated[Path, typer.Argument(metavar="OUT.pdf", help="Where to write it.")],
    market: InMarket = None,
) -> None:
    """Write one page with the terms, the price, the Greeks and the four panels. It needs no display."""
    _draw(_loaded(case, market), out, (1500, 960), "light", as_report=True)


def _check_output(out: Path, *endings: str) -> None:
    """Refuse, before any work, an output that cannot be written, or that by a slip would replace a case."""
    # A device or a new file may have no ending.
    if out.suffix.lower() not in endings and (out.suffix or os.path.isfile(out)):
        raise pricing.CaseError(f"{out} is not a name for this output. End it in {' or '.join(endings[:3])}.")
    check_output(out)


def _loaded(case: str, market: Path | None) -> pricing.Case:
    return case_in_market(case, market) if market else find_case(case)[0]


def _draw(loaded: pricing.Case, out: Path, size: tuple[int, int], theme: str, *, as_report: bool = False) -> None:
    _check_output(out, *([".pdf"] if as_report else PICTURES))
    if sys.platform == "win32":
        # The offscreen platform finds no fonts there by itself.
        os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%WINDIR%\Fonts"))
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with warm_command.in_the_background(loaded, rest=False), tempfile.TemporaryDirectory() as folder:
        from workbench.shell.application import take_snapshot

        drawn = Path(folder, out.name)
        take_snapshot(loaded, drawn, size, theme, as_report=as_report)
        save_or_rescue(out, lambda path: write_bytes(path, drawn.read_bytes()))


@app.command()
def warm(
    case: Annotated[str | None, typer.Argument(metavar="[CASE]", help="Compile only what this case needs.")] = None,
) -> None:
    """Compile every kernel now, so that nothing waits for one later."""
    warm_command.run(find_case(case)[0] if case else None)


@app.command("examples")
def list_examples() -> None:
    """List the bundled examples."""
    for name, path in examples().items():
        print(f"{name:26}{pricing.load(path).name}")


def main() -> None:
    arguments = sys.argv[1:]
    if arguments == ["--version"]:
        print(f"Pricing Workbench {program_version()}")
        return
    commands = list(typer.main.get_group(app).commands)
    if arguments[:1] in (["help"], ["-h"]) and not Path(arguments[0]).exists():
        arguments = [*arguments[1:2], "--help"]
    if not arguments or arguments[0] not in (*commands, "--help"):
        if len(arguments) > 1 and get_close_matches(arguments[0], commands):
            _fail(f"There is no command {arguments[0]}. {suggest(arguments[0], commands)}", 2)
        arguments.insert(0, "open")
    if arguments[0] not in ("open", "snapshot", "report"):
        gc.freeze()
        gc.enable()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        try:
            app(arguments, prog_name="pricing-workbench")
        finally:
            # A full disk may show only now.
            if sys.stdout:
                sys.stdout.flush()
    except pricing.CaseError as error:
        _fail(str(error), 2)
    except OSError as error:
        _fail(f"{error.filename or 'The output'} cannot be used: {error.strerror or error}.", 2)
    except Exception as error:
        _fail(record(error, f"running {arguments[0]}"), 2 if isinstance(error, MemoryError) else 3)


def _fail(message: str, status: int) -> None:
    print(message, file=sys.stderr)
    sys.stdout = None  # Otherwise Python would try again to write what is left, and complain.
    sys.exit(status)

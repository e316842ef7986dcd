"""What the exercise panel shows for a trade with no choices: how it ends, and what it pays."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing.case.calendar import Calendar
from pricing.studies.endings import MATURITY, WORTHLESS, Endings
from workbench.panels.plots import Plot, key, pen
from workbench.widgets.theme import Theme, translucent
from workbench.wording import figure, time_text

MOST_DOTS, MOST_DATES, MOST_LABELLED, BINS = 900, 40, 16, 30
# The colours of events that end the contract, and of maturity after a mark.
EARLY, MARKED = ("put", "call", "forced", "forward"), ("exercise", "replay", "combinatorial")


def colours(endings: Endings, theme: Theme) -> list[str]:
    named, first_marked = {MATURITY: "hold", WORTHLESS: "mc"}, endings.early + 2
    return [
        theme.series(
            EARLY[at % len(EARLY)]
            if at < endings.early
            else named.get(name) or MARKED[(at - first_marked) % len(MARKED)]
        )
        for at, name in enumerate(endings.names)
    ]


def chance_text(chance: float) -> str:
    return "<1%" if chance < 0.005 else ">99%" if 0.995 <= chance < 1 else f"{chance:.0%}"


def keys(endings: Endings, theme: Theme) -> list[str]:
    by_name = dict(zip(endings.names, colours(endings, theme), strict=True))
    return [key(by_name[name], "■", f"{name} {chance_text(chance)}") for name, chance in endings.chances.items()]


def draw_where(endings: Endings, plot: Plot, theme: Theme) -> None:
    """Draw a few whole paths, and a dot where each of many ends or is marked."""
    marked = "".join(f", and their first {mark.name.lower()}" for mark in endings.marks[:1])
    plot.heading.say(theme.text, f"Where paths end{marked}")
    palette, shown = colours(endings, theme), slice(MOST_DOTS)
    for lane, heights in enumerate(endings.drawn.T):
        before = endings.grid < endings.times[lane]
        times = np.append(endings.grid[before], endings.times[lane])
        heights = np.append(heights[before], endings.heights[lane])
        plot.curve(times, heights, pen(translucent(palette[endings.kinds[lane]], 170)), pinnable=False)
    # Paths that end on one date are spread a little to its left, so that their number shows.
    dates = np.unique(endings.times[shown])
    room = min(0.5 * np.diff(dates, prepend=0)[dates > 0].min(initial=np.inf), 0.035 * endings.grid[-1])
    times = endings.times[shown] - room * (np.arange(endings.times[shown].size) * 0.618 % 1)
    for place, mark in enumerate(endings.marks, endings.early + 2):
        met = ~np.isnan(mark.times[shown])
        plot.cloud(mark.times[shown][met], mark.heights[shown][met], translucent(palette[place], 110), 2.5)
    for kind, colour in enumerate(palette):
        if (own := endings.kinds[shown] == kind).any():
            plot.cloud(times[own], endings.heights[shown][own], translucent(colour, 130), 2.5)


def heights_seen(endings: Endings) -> tuple[float, float]:
    low, high = np.quantile(endings.heights[:MOST_DOTS], [0.005, 0.995])
    return min(low, endings.drawn[0, 0]), max(high, endings.drawn[0, 0])


def draw_when(endings: Endings, plot: Plot, theme: Theme) -> None:
    (dates, chances), maturity = endings.by_date(MOST_DATES), endings.grid[-1]
    gap = min(np.diff(dates, prepend=-maturity).min(), maturity / 8)
    plot.heading.say(theme.text, "Chance of ending, by date")
    plot.y_axis.describe("Chance (%)")
    tops = 100 * np.cumsum(chances, axis=0)
    for colour, top, chance in zip(colours(endings, theme), tops, chances, strict=True):
        plot.bars(dates, top - 100 * chance, top, 0.72 * gap, colour)
    if dates.size <= MOST_LABELLED:
        texts = [(date, top, f"{top:.0f}") for date, top in zip(dates, tops[-1], strict=True)]
        plot.labels(texts, (gap, np.inf), 1)
    plot.frame((min(0, dates[0] - gap), maturity + 0.6 * gap), (0, 1.15 * tops[-1].max()))


def draw_paid(endings: Endings, plot: Plot, theme: Theme) -> None:
    middles, chances = endings.by_payment(BINS)
    width, tops = middles[1] - middles[0], 100 * np.cumsum(chances, axis=0)
    plot.heading.say(theme.text, "What it pays in all")
    plot.x_axis.describe("Cash")
    plot.y_axis.describe("Chance (%)")
    # One amount may hold most of the chance. Its bar is cut short and labelled, so that the rest can be seen.
    second, tallest = np.sort(tops[-1])[-2:]
    top = min(tallest, 2 * second) if second else tallest
    for colour, upper, chance in zip(colours(endings, theme), tops, chances, strict=True):
        shrink = np.minimum(top / np.maximum(tops[-1], 1e-9), 1)
        plot.bars(middles, (upper - 100 * chance) * shrink, upper * shrink, 0.86 * width, colour)
    if top < tallest:
        place = middles[tops[-1].argmax()]
        for height in (0.8 * top, 0.85 * top):
            plot.curve(
                [place - width, place + width], [height, height + 0.03 * top], pen(theme.surface, 2.5), pinnable=False
            )
        plot.labels([(place, top, f"{tallest:.0f}%")], (np.inf, np.inf), 1)
    # The margin keeps that label clear of the axis.
    plot.frame((middles[0] - 5 * width, middles[-1] + 3.5 * width), (0, 1.15 * top))


def caption(endings: Endings) -> str:
    early = bool((endings.times < endings.grid[-1]).any())
    life = f"Expected life {figure(endings.expected_life, 3)} years. " * early
    error = f"± {100 * endings.largest_error:.1f} points"
    return f"{life}Risk-neutral chances from {endings.kinds.size:,} paths, {error}."


def readout(endings: Endings, time: float, calendar: Calendar | None) -> str:
    dates, chances = endings.by_date(MOST_DATES)
    at = int(np.argmin(np.abs(dates - time)))
    parts = [f"{name.lower()} {each:.1%}" for name, each in zip(endings.names, chances[:, at], strict=True) if each]
    ended = f"{chances[:, : at + 1].sum():.1%} have ended by then"
    return f"{time_text(dates[at], calendar, 'Year')}: {', '.join([*parts, ended])}"


def paid_readout(endings: Endings, cash: float) -> str:
    return f"It pays {figure(cash, 4)} or less with a chance of {(endings.paid <= cash).mean():.1%}"


def table(endings: Endings) -> Iterator[Sequence[object]]:
    yield "figure", "at", "chance"
    dates, chances = endings.by_date(10**6)
    for name, row in zip(endings.names, chances, strict=True):
        yield from ((name, date, chance) for date, chance in zip(dates, row, strict=True) if chance)
    yield from (("Pays about", cash, chance) for cash, chance in endings.payments(BINS))

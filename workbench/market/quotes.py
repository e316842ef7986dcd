"""The panels that show quotes: one expiry's against the smile, and the misses of all. A click leaves one out."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pricing.studies.smile import Quotes
from workbench.market.panel import SmilePanel, quote_text, years_text
from workbench.panels.plots import Plot, key, pen
from workbench.panels.turns import Turns
from workbench.state.session import Session
from workbench.widgets.theme import translucent

# With more quotes than this, their marks are small.
CROWD = 60
HEADINGS = "years", "strike", "quoted", "half spread", "model", "used", "out of reach"


class QuotesPanel(SmilePanel):
    def __init__(self, title: str, session: Session, turns: Turns) -> None:
        super().__init__(title, session, turns)
        self.plot = self.add_plot(0)

    @property
    def quotes(self) -> Quotes:
        raise NotImplementedError

    def places(self, quotes: Quotes) -> tuple[Any, Any]:
        """The coordinates at which the quotes are drawn."""
        raise NotImplementedError

    def mark(self, quotes: Quotes, size: float) -> list[str]:
        """Draw those that are out of reach or left out, and return their entries in the legend."""
        (x, y), theme, keys = self.places(quotes), self.theme, []
        if (far := quotes.unreached & np.isfinite(y)).any():
            self.plot.dots(x[far], y[far], theme.series("exercise"), size + 2, "d")
            keys.append(key(theme.series("exercise"), "◆", "Out of reach"))
        if (out := ~quotes.used & np.isfinite(y)).any():
            self.plot.dots(x[out], y[out], theme.surface, size + 2, "o", pen(theme.muted, 1.2))
            keys.append(key(theme.muted, "○", "Left out"))
        return keys

    def readout(self, plot: Plot, x: float, y: float) -> str:
        quotes = self.quotes
        index = self.quote_near(plot, *self.places(quotes), x, y)
        return "" if index is None else quote_text(quotes, index)

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        quotes = self.quotes
        if (index := self.quote_near(plot, *self.places(quotes), x, y)) is not None:
            self.toggled.emit(quotes.times[index], quotes.strikes[index])

    def table(self) -> Iterator[Sequence[object]]:
        yield HEADINGS
        yield from zip(*(each.tolist() for each in self.quotes), strict=True)


class ExpiryPanel(QuotesPanel):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Smile", session, turns)

    @property
    def quotes(self) -> Quotes:
        return self.smile.quotes.at(self.expiry.time)

    def places(self, quotes: Quotes) -> tuple[Any, Any]:
        return quotes.strikes, 100 * quotes.volatilities

    def draw(self) -> None:
        plot, theme, expiry, quotes = self.plot, self.theme, self.expiry, self.quotes
        (x, y), used, spreads = self.places(quotes), quotes.used, 100 * quotes.spreads
        plot.clear()
        plot.heading.say(theme.text, f"Implied volatility at {years_text(expiry.time)}")
        plot.x_axis.describe("Strike")
        plot.y_axis.describe("Volatility (%)")
        plot.rule(expiry.forward, self.dotted(), upright=True)
        size, ends = 3 if x.size > CROWD else 6, np.column_stack([x, y - spreads, x, y + spreads])
        keys = [key(theme.accent, "━", "Moved fit" if self.smile.moved and x.size else "Fit" if x.size else "Model")]
        if spreads.any():
            plot.segments(ends[used].reshape(-1, 2), pen(translucent(theme.muted, 170), size / 2.5), pinnable=False)
        told = np.isfinite(expiry.volatilities)
        plot.curve(expiry.strikes[told], 100 * expiry.volatilities[told], pen(theme.accent, 2))
        if x.size:
            plot.dots(x[used], y[used], theme.text, size - 1)
            keys.append(key(theme.text, "┃" if spreads.any() else "●", "Bid to ask" if spreads.any() else "Quote"))
        self.legend.say(theme.muted, *keys, *self.mark(quotes, size + 1), key(theme.muted, "┊", "Forward"))
        # One wide quote must not flatten the rest.
        room = np.minimum(spreads, 0.15 * np.ptp(y) + 0.5) if x.size else spreads
        middle = 100 * expiry.at_the_money + np.array([-0.5, 0.5])
        self.frame(plot, expiry.strikes, np.concatenate([100 * expiry.volatilities, y - room, y + room, middle]))
        hint = " Click a quote to leave it out." * bool(x.size)
        self.set_caption(f"Forward {expiry.forward:,.6g}, at the money {expiry.at_the_money:.2%}.{hint}")

    def readout(self, plot: Plot, x: float, y: float) -> str:
        volatility = np.interp(x, self.expiry.strikes, self.expiry.volatilities, np.nan, np.nan)
        return super().readout(plot, x, y) or f"Strike {x:,.5g}: {volatility:.2%}" * bool(np.isfinite(volatility))

    def table(self) -> Iterator[Sequence[object]]:
        if self.smile.quotes.times.size:
            yield from super().table()
        else:
            yield "strike", "implied volatility"
            yield from zip(self.expiry.strikes.tolist(), self.expiry.volatilities.tolist(), strict=True)


class MissesPanel(QuotesPanel):
    def __init__(self, session: Session, turns: Turns) -> None:
        super().__init__("Misses", session, turns)
        self.plot.heading.collapse()

    @property
    def quotes(self) -> Quotes:
        return self.smile.quotes

    def places(self, quotes: Quotes) -> tuple[Any, Any]:
        return quotes.strikes, 100 * quotes.misses

    def draw(self) -> None:
        plot, theme, quotes = self.plot, self.theme, self.quotes
        if not quotes.times.size:
            self.explain("A formula has no quotes to miss.")
            return
        x, y = self.places(quotes)
        plain, own = quotes.used & ~quotes.unreached & np.isfinite(y), quotes.times == self.expiry.time
        size = 2.5 if x.size > 8 * CROWD else 4
        plot.clear()
        plot.x_axis.describe("Strike")
        plot.y_axis.describe("Miss (points)")
        plot.rule(0, pen(theme.muted))
        plot.cloud(x[plain & ~own], y[plain & ~own], translucent(theme.muted, 130), size)
        plot.dots(x[plain & own], y[plain & own], theme.accent, size + 1)
        self.legend.say(theme.muted, key(theme.accent, "●", "This expiry"), *self.mark(quotes, size + 1))
        self.frame(plot, x, np.append(y, [-0.05, 0.05]), (0.03, 0.08))
        self.set_caption(f"Model less quote: {100 * quotes.typical_miss:.2g} points, root mean square.")

    def clicked(self, plot: Plot, x: float, y: float) -> None:
        if (index := self.quote_near(plot, *self.places(self.quotes), x, y)) is not None:
            self.chosen.emit(self.quotes.times[index])
        super().clicked(plot, x, y)

"""A lognormal stock with constant parameters."""

from typing import Annotated

from pricing.fields import Section, amount, percent


class BlackScholes(Section):
    spot: Annotated[float, amount("Spot", "Today's price of the underlying.")]
    rate: Annotated[
        float, percent("Rate", "The riskless rate a year, continuously compounded.", -1, 1, span=(-0.05, 0.2))
    ]
    volatility: Annotated[
        float, percent("Volatility", "The deviation of log returns over a year.", 0, 5, span=(0.01, 1))
    ]
    dividend_yield: Annotated[
        float, percent("Dividend yield", "The yield a year, continuously compounded.", -1, 1, span=(0, 0.2))
    ] = 0.0

    @property
    def carry(self) -> float:
        """The growth rate of the forward price."""
        return self.rate - self.dividend_yield

    @property
    def log_drift(self) -> float:
        """The risk-neutral drift of the spot's logarithm."""
        return self.carry - self.volatility**2 / 2

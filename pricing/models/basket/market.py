"""A basket, as a case gives it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Annotated, Any, Self

from pydantic import PrivateAttr, model_validator

from pricing.case import values
from pricing.case.event_fields import EVENT_NAMES, structured
from pricing.case.fields import About, Draft, Frozen, dated_values, percent, read_name
from pricing.case.section import Section
from pricing.errors import CaseError, Problem, fault, suggest
from pricing.models.basket.correlation import Correlation, matrix_of, read_correlation
from pricing.models.basket.model import Basket
from pricing.models.black_scholes import BlackScholes
from pricing.models.carry import Rate
from pricing.models.market import DatedMarket, PartReader, SpotMarket, Today
from pricing.models.smile.market import LocalVolatility
from pricing.programs.parser import MARKET_FUNCTIONS

MOST_ASSETS = 10
# These are the basket's, and the same for all its assets.
_SHARED = ("rate", "spot_date", *Today.model_fields)
_RESERVED = (*EVENT_NAMES, "age", "S", *MARKET_FUNCTIONS)
NAME = About("name", "Name", "What formulas call it: letters and digits.", lambda name: read_name(name, _RESERVED))


def model_of_asset(fields: Draft) -> type[Section]:
    """The market class of an asset. A surface or a formula gives it a smile."""
    smiles = fields.get("model") == "local_volatility" or bool({"surface", "local_volatility"} & fields.keys())
    return LocalVolatility if smiles else BlackScholes


def _model_name(fields: Draft) -> str:
    return "local_volatility" if model_of_asset(fields) is LocalVolatility else "black_scholes"


def asset_abouts(fields: Draft) -> dict[str, About]:
    own = {name: about for name, about in model_of_asset(fields).abouts().items() if name not in _SHARED}
    return {"name": NAME, **own, "fixings": dated_values()}


def _read_asset(given: Any) -> Frozen:
    """An asset's checked fields. A `CaseError` from here has bare field names."""
    if not isinstance(given, Mapping):
        raise CaseError(f"{values.shown(given)} is not an asset. Write [[market.assets]], then one field a line.")
    fields = {values.spelling(str(key)): value for key, value in given.items() if value is not None}
    abouts, asset, problems = asset_abouts(fields), Frozen(), []
    own = _model_name(fields)
    if values.spelling(str(fields.pop("model", own))) != own:
        problems.append(Problem("model", f"With these fields it is {own}. Remove the one or the others."))
    for name, value in ({"name": ""} | fields).items():
        try:
            asset[name] = abouts[name].read(value)
        except KeyError:
            shared = "It is the basket's. Give it once, beside assets."
            problems.append(
                Problem(name, shared if name in _SHARED else f"An asset has no such field. {suggest(name, abouts)}")
            )
        except ValueError as error:
            problems.append(Problem(name, str(error) if value != "" else f"A value is needed. {abouts[name].help}"))
    if problems:
        raise CaseError(*problems)
    return asset


def _read_assets(value: Any) -> tuple[Frozen, ...]:
    value = structured(value)
    given = list(islice(value, MOST_ASSETS + 1)) if values.is_list(value) else []
    if not 0 < len(given) <= MOST_ASSETS:
        raise ValueError(f"Give a list of 1 to {MOST_ASSETS} assets. In a file, start each with [[market.assets]].")
    assets, problems = list[Frozen](), list[Problem]()
    for number, each in enumerate(given, 1):
        try:
            if (asset := _read_asset(each))["name"] in (other["name"] for other in assets):
                raise fault("name", f"{asset['name']} names an earlier asset too. Use another name.")
            assets.append(asset)
        except CaseError as error:
            problems += _of_asset(number, error)
    if problems:
        raise CaseError(*problems)
    return tuple(assets)


def _of_asset(number: int, error: CaseError) -> list[Problem]:
    return [
        Problem(f"assets.{number}.{field.removeprefix('market.')}".rstrip("."), text) for field, text in error.problems
    ]


def _first_assets(spot: float) -> list[dict[str, Any]]:
    return [{"name": name, "spot": spot, "volatility": each} for name, each in (("A", 0.2), ("B", 0.25), ("C", 0.3))]


class BasketMarket(SpotMarket):
    volatility_field = "level"

    shift: Annotated[
        float, percent("All spots", "A move of every asset's spot, as a part of it.", -0.99, 10, span=(-0.5, 0.5))
    ] = 0.0
    level: Annotated[
        float, percent("All volatilities", "Added to every asset's volatility.", -5, 5, span=(-0.1, 0.2))
    ] = 0.0
    correlation: Annotated[
        Correlation,
        About(
            "correlation",
            "Correlation",
            "Of the assets' returns: one number for every pair, or a matrix.",
            read_correlation,
            "%",
            initial=lambda _: 0.5,
            span=(0, 1),
            limits=(-1, 1),
        ),
    ]
    rate: Rate
    assets: Annotated[
        tuple[Frozen, ...],
        About("assets", "Assets", "Each has a name, and the fields of a stock.", _read_assets, initial=_first_assets),
    ]
    _parts: tuple[DatedMarket, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _check_correlation(self) -> Self:
        try:
            matrix_of(self.correlation, self.names)
        except ValueError as error:
            raise fault("correlation", str(error)) from None
        return self

    @classmethod
    def observables_of(cls, fields: Draft) -> Mapping[str, int]:
        with suppress(TypeError, KeyError):
            return {str(each["name"]): 0 for each in fields["assets"]}
        return {}

    @property
    def names(self) -> list[str]:
        return [each["name"] for each in self.assets]

    @property
    def spot(self) -> float:
        return self.assets[0]["spot"]

    def composed(self, read: PartReader) -> Self:
        shared = {name: value for name, value in self.given().items() if name in _SHARED}
        parts, problems = [], []
        for number, asset in enumerate(self.assets, 1):
            fields = {name: value for name, value in asset.items() if name not in ("name", "fixings")}
            model = _model_name(fields)
            try:
                if asset.get("fixings") and not (
                    self.dating and self.dating.moment(asset["fixings"][-1][0]) <= self.dating.now
                ):
                    raise fault("fixings", "They need a valuation_date that is on or after the last of them.")
                parts.append(read({**shared, **fields, "model": model}))
                if model == "black_scholes" and min(_levels(vars(parts[-1])["volatility"])) + self.level < 0:
                    raise fault("volatility", "The basket's level takes it below 0. Raise either.")
            except CaseError as error:
                problems += [Problem(f"market.{field}", text) for field, text in _of_asset(number, error)]
        if problems:
            raise CaseError(*problems)
        whole = self.model_copy()
        whole._parts = tuple(parts)
        return whole

    def model(self, maturity: float) -> Basket:
        assets = {}
        for name, part in zip(self.names, self._parts, strict=True):
            asset = part.model(maturity)
            moves = {"spot": self.shift * asset.spot, "volatility": self.level}
            assets[name] = asset.shifted(**moves) if any(moves.values()) else asset
        quoted = {each["name"]: each["spot"] for each in self.assets}
        fixings = {each["name"]: each.get("fixings", ()) for each in self.assets}
        return Basket(assets, matrix_of(self.correlation, self.names), quoted, fixings)

    def unused(self, life: float) -> Iterator[tuple[str, str]]:
        if len(self.assets) == 1:
            yield "correlation", "there is one asset"
        for number, (asset, part) in enumerate(zip(self.assets, self._parts, strict=True), 1):
            abouts = asset_abouts(asset)
            reasons = dict(part.unused(life)) | {
                name: abouts[name].when.otherwise for name in asset if not abouts[name].when(asset)
            }
            yield from ((f"assets.{number}.{name}", reason) for name, reason in reasons.items() if asset.get(name))


def _levels(curve: Any) -> list[float]:
    return [level for _, level in curve] if isinstance(curve, tuple) else [curve]

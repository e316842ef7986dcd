"""A case: a contract, a market and a method."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pricing.case.calendar import Calendar
from pricing.case.dates import Converted, in_years
from pricing.case.method import Method
from pricing.case.position import Position
from pricing.case.section import Section, as_lists
from pricing.case.slips import likely_slips
from pricing.case.spelling import Dialect
from pricing.case.surface import Surface
from pricing.case.unused import unused_inputs
from pricing.case.values import read_choice, read_whole, shown, spelling
from pricing.contracts import CONTRACTS
from pricing.contracts.contract import Contract
from pricing.contracts.formulas import FORMULAS
from pricing.errors import CaseError, Problem, fault, suggest
from pricing.models.market import Today
from pricing.models.registry import MARKETS, Market

FORMAT = 1

# For each section with several models: the key that picks one, its default, and the models.
FAMILIES: dict[str, tuple[str, str | None, Mapping[str, type[Section]]]] = {
    "contract": ("type", None, CONTRACTS),
    "market": ("model", "black_scholes", MARKETS),
}
SECTIONS = (*FAMILIES, "method")


@dataclass(frozen=True, kw_only=True)
class Case:
    """A validated, frozen case, as `pricing.load` makes it. To vary one, edit `to_dict()` and load that."""

    name: str
    contract: Contract
    market: Market
    method: Method
    _position: Position | None = field(default=None, repr=False)
    # By section, each field that was given with dates, as it was given. The sections themselves hold years.
    _written: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False, hash=False)
    # What had to be assumed on reading, and the inputs that cannot affect the price. Every result warns of both.
    _warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)
    _unused: tuple[Problem, ...] = field(default=(), repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The case as a file holds it."""
        mapping: dict[str, Any] = {"format": FORMAT} | ({"name": self.name} if self.name else {})
        for section, (key, _, models) in FAMILIES.items():
            part = getattr(self, section)
            name = next(name for name, model in models.items() if type(part) is model)
            fields = {key: name} | part.given() | dict(self._written.get(section, {}))
            mapping[section] = {name: as_lists(value) for name, value in fields.items() if value is not None}
        mapping["method"] = self.method.given()
        if self._position:
            mapping["position"] = self._position.given()
        return mapping


def read_case(mapping: Mapping[str, Any]) -> Case:
    """Validate a mapping, reporting every faulty field at once."""
    top = _fields("", mapping)
    _check_format(top.pop("format", FORMAT))
    name = str(top.pop("name", None) or "")
    known = ("format", "name", *SECTIONS, "position")
    problems = [Problem(key, f"There is no such section. {suggest(key, known)}") for key in top if key not in known]
    parts: dict[str, Any] = {}
    dated: dict[str, Converted] = {}
    top = _in_one_dialect(top)
    calendar = _calendar(top.get("market"))
    for section in SECTIONS:
        try:
            parts[section], dated[section] = _read_section(section, top.get(section), parts.get("contract"), calendar)
        except CaseError as error:
            problems += error.problems
    try:
        held = _fields("position", top["position"]) if top.get("position") else {}
        position = Position.read("position", held) if any(each is not None for each in held.values()) else None
    except CaseError as error:
        problems += error.problems
    if problems:
        raise CaseError(*problems)
    written = {section: each.written for section, each in dated.items()}
    warnings = tuple(warning for each in dated.values() for warning in each.warnings)
    parts["contract"] = parts["contract"].settled_in(parts["market"], dated["contract"].moments).dated_by(calendar)
    unused = unused_inputs(**parts, written=written, dated_parts=bool(dated["market"].within))
    if position and position.notional is None:
        unused += (Problem("position.currency", "currency is unused, because the position has no notional."),)
    elif position:
        # The contract's own notional says how many of it the position holds.
        unused = tuple(each for each in unused if each.field != "contract.notional")
    return Case(name=name, **parts, _position=position, _written=written, _warnings=warnings, _unused=unused)


def _in_one_dialect(top: dict[str, Any]) -> dict[str, Any]:
    """Let the case's other texts settle one such as 03/04/2027. If they cannot, its reader will say so."""

    def prose(key: Any) -> bool:
        return spelling(str(key)) in (*FORMULAS, "state", "when", "pay", "set", "name", "local_volatility")

    def texts(value: Any, depth: int) -> Iterator[str]:
        if isinstance(value, str):
            yield value
        elif depth and isinstance(value, Mapping | list | tuple) and not isinstance(value, Surface):
            parts = [each for key, each in value.items() if not prose(key)] if isinstance(value, Mapping) else value
            for each in parts:
                yield from texts(each, depth - 1)

    def settled(value: Any, depth: int) -> Any:
        if isinstance(value, str):
            with suppress(ValueError):
                return dialect.plain(value)
        elif depth and isinstance(value, Mapping):
            return {key: each if prose(key) else settled(each, depth - 1) for key, each in value.items()}
        elif depth and isinstance(value, list | tuple) and not isinstance(value, Surface):
            return [settled(each, depth - 1) for each in value]
        return value

    if all(_plain_fields(each) for each in top.values()):
        return top
    dialect = Dialect().learn(text for text in texts(top, 6) if not text[:1].isalpha())
    return settled(top, 6) if dialect.decimal or dialect.order else top


def _plain_fields(section: Any) -> bool:
    """Whether it has only numbers and words, as most that a program writes do. Those are the same in any dialect."""
    return type(section) is dict and all(
        type(each) in (float, int) or (type(each) is str and each[:1].isalpha()) for each in section.values()
    )


def _calendar(market: Any) -> Calendar | None:
    if not isinstance(market, Mapping):
        return None
    known = Today.abouts()
    given = {name: value for key, value in market.items() if (name := spelling(str(key))) in known}
    if given.get("valuation_date") is None:
        return None
    return Today.read("market", given).dating


def model_of(section: str, given: Mapping[str, Any]) -> type[Section]:
    """The model that a section's fields belong to."""
    if section not in FAMILIES:
        return Method
    key, default, models = FAMILIES[section]
    name = given.get(key, default)
    if name is None:
        raise fault(f"{section}.{key}", f"A value is needed. Choose from {', '.join(models)}.")
    try:
        return models[read_choice(name, tuple(models))]
    except ValueError as error:
        raise fault(f"{section}.{key}", str(error)) from None


def _read_section(
    section: str, given: Any, contract: Contract | None, calendar: Calendar | None
) -> tuple[Section, Converted]:
    if given is None and section in FAMILIES:
        raise fault(section, f"The case has no [{section}] section. Add one.")
    fields = _fields(section, {} if given is None else given)
    model = model_of(section, fields)
    if section == "market" and contract and not issubclass(model, contract.market):
        fitting = " or ".join(name for name, each in MARKETS.items() if issubclass(each, contract.market))
        raise fault(
            "market.model", f"{fields.get('model', 'black_scholes')} cannot price this contract. Use {fitting}."
        )
    if section in FAMILIES:
        fields.pop(FAMILIES[section][0], None)
    converted = in_years(section, model, model.unaliased(fields), calendar)

    def read_part(part: Mapping[str, Any]) -> Any:
        market, dated = _read_section(section, part, None, calendar)
        converted.warnings.extend(dated.warnings)
        converted.within.extend(dated.written.items())
        return market

    read = model.read(section, converted.fields)
    converted.warnings.extend(likely_slips(model.abouts(), converted.fields))
    return read.composed(read_part) if isinstance(read, Market) else read, converted


def _fields(section: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise fault(section, f"{shown(given)} is not a table of fields. Write [{section}], then one a line.")
    fields: dict[str, Any] = {}
    for key, value in given.items():
        name = spelling(str(key))
        if name in fields:
            raise fault(f"{section}.{name}".lstrip("."), "It is given twice, in two spellings. Keep one.")
        fields[name] = value
    return fields


def _check_format(version: Any) -> None:
    try:
        number = read_whole(version, 1, 10**9)
    except ValueError as error:
        raise fault("format", str(error)) from None
    if number > FORMAT:
        raise fault("format", f"This file has format {number}, and this version reads up to {FORMAT}. Upgrade.")

"""A built-in option, written out as formulas."""

from typing import Any

from pricing.contracts.contract import Contract
from pricing.contracts.option import Option
from pricing.errors import CaseError
from pricing.models.market import StockMarket
from pricing.models.stock import Stock
from pricing.programs.structures.claim import Claim
from pricing.programs.structures.general import ClaimProgram
from pricing.programs.structures.states import Average, Counter, Extreme

_KEPT = ("maturity", "exercise", "exercise_times", "exercise_from")


def as_formulas(contract: Contract, spot: float, written: dict[str, Any]) -> dict[str, Any]:
    """The fields of a custom contract that pays the same. `written` are the contract's own, with any dates."""
    if not isinstance(contract, Option) or contract.market is not StockMarket:
        raise CaseError("Formulas describe options on a stock, with no rights for an issuer. This contract is not one.")
    if contract.late:
        raise CaseError("Formulas have no late payment. Write it as events instead.")
    claim = contract.resolve(Stock(spot, contract.maturity, 0.0, 0.0, 0.0))
    if isinstance(claim, ClaimProgram):
        raise CaseError("One state cannot hold a rolling count. Write it as events instead.")
    if not isinstance(claim, Claim):
        raise CaseError("With an average so far that is not positive, write it as events instead.")
    state, fields = claim.state, {name: written[name] for name in _KEPT if name in written}
    if claim.duration or (isinstance(state, Average) and claim.observations.continuous):
        raise CaseError("Formulas count observations, not time. Give dated observations first.")
    schedule = getattr(contract, contract.observed_on, ())
    times = claim.observations.times.tolist()
    counted = isinstance(schedule, str) or schedule == len(times)
    parameters = {"K": claim.strike} if claim.strike else {}
    if isinstance(state, Average):
        mean = f"X / (n + {state.weight:g})" if state.weight else "X / n"
        formulas, level = _average(state), f"exp({mean})" if state.geometric else mean
    elif isinstance(state, Extreme):
        formulas = {"start": f"{state.so_far:.12g}", "update": f"{'max' if state.sign > 0 else 'min'}(X, S)"}
        level = "X"
    else:
        formulas, level = {}, ""
    signed = [(weight, name) for weight, name in zip(claim.payoff, ("S", level, "K"), strict=True) if weight]
    gain = " ".join(
        f"{'+' if weight > 0 else '-'} {name}" for weight, name in sorted(signed, key=lambda each: each[0] < 0)
    )
    payoff = f"max({gain.removeprefix('+ ')}, 0)" if gain else "0"
    if isinstance(state, Average) and claim.early_exercise and not state.weight:
        payoff += " if n > 0 else 0"
    if isinstance(state, Counter):
        if claim.observations.continuous:
            # Formulas do not observe today, so today's observation goes into their start.
            state = state.after([spot])
        if state.knocked and not state.knocks_in:
            raise CaseError("It ends today, at this spot, so there is nothing left to write as formulas.")
        formulas, payoff = _counter(state, payoff, claim.maturity)
        parameters |= {"H": state.level} | ({"rebate": state.rebate} if state.rebate else {})
    observations = {"observations": schedule if counted else times} if state else {}
    return {"type": "custom", **fields, **observations, **formulas, "payoff": payoff, "parameters": parameters}


def _average(state: Average) -> dict[str, str]:
    past = f"{state.weight:g} * " + (f"log({state.so_far:.12g})" if state.geometric else f"{state.so_far:.12g}")
    return ({"start": past} if state.weight else {}) | {"update": "X + log(S)" if state.geometric else "X + S"}


def _counter(state: Counter, payoff: str, maturity: float) -> tuple[dict[str, str], str]:
    beyond = f"S {'>=' if state.sign > 0 else '<='} H"
    knocked = f"X >= {state.window}"
    rebate = "rebate" if state.rebate else "0"
    if not state.consecutive or state.window == 1:
        otherwise = "X"
    else:
        otherwise = f"X if {knocked} else 0" if state.knocks_in else "0"
    formulas = {"start": str(state.so_far), "update": f"min(X + 1, {state.window}) if {beyond} else {otherwise}"}
    if not state.knocks_in:
        return formulas | {"ends_when": knocked}, f"{rebate} if {knocked} else {payoff}"
    return formulas, f"{payoff} if {knocked} else " + (f"rebate if t >= {maturity!r} else 0" if state.rebate else "0")

"""A claim as it will stand later, if the underlying stays where it is."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pricing.errors import fault
from pricing.numerics.compiled import Floats
from pricing.programs.schedule import SAME_TIME, Dates
from pricing.programs.structures import rules
from pricing.programs.structures.claim import Claim, Payoff
from pricing.programs.structures.note import Note
from pricing.programs.structures.script import Moment, Script
from pricing.programs.structures.states import Average, Counter, Extreme


def roll_claim(claim: Claim, years: float, spot: float) -> tuple[Claim, float]:
    """The claim after so many years, and the cash received meanwhile. Nobody exercises on the way."""
    years, received, bond = min(years, claim.maturity), 0.0, claim.bond
    if bond:
        coupons = bond.dates.rolled(years)
        received = bond.coupon * (len(bond.dates.times) - len(coupons.times))
        calls, puts = max(bond.call_from - years, 0.0), _shifted(bond.puts, years)
        bond = replace(bond, dates=coupons, call_from=calls, puts=puts)
    observations, state = _shifted(claim.observations, years), claim.state
    passed = years if observations.continuous else claim.observations.times.size - observations.times.size
    if isinstance(state, Script):
        times = claim.observations.times[: int(passed)]
        if observations.continuous:
            _check_steps_do_not_count(state, spot)
            times, observations = np.array([years]), claim.observations
        state, received, ended = observe_script(state, times, [spot] * times.size)
        state = replace(state, clock=state.clock + years)
        if ended:
            state, observations = None, Dates()
    elif passed and isinstance(state, Average):
        so_far = rules.observe(claim.terms, state.so_far, spot, passed / (state.weight + passed))
        state = replace(state, so_far=so_far, weight=state.weight + passed)
    elif passed and isinstance(state, Extreme):
        state = replace(state, so_far=rules.observe(claim.terms, state.so_far, spot, 1.0))
    elif passed and isinstance(state, Counter) and state.duration:
        state = replace(state, elapsed=state.elapsed + years * state.reached_by(spot))
    elif passed and isinstance(state, Counter):
        state = state.after([spot] * math.ceil(passed))
    exercise = _shifted(claim.exercise, years)
    later = replace(
        claim, maturity=claim.maturity - years, exercise=exercise, observations=observations, state=state, bond=bond
    )
    if isinstance(state, Counter) and state.knocked:
        note = f"It knocks {'in' if state.knocks_in else 'out'} as the date rolls forward."
        later = replace(later, state=None, observations=Dates(), warnings=(*claim.warnings, note))
        return (later, 0.0) if state.knocks_in else (replace(later, payoff=Payoff(0, 0, 0)), state.rebate)
    return later, received


def _check_steps_do_not_count(script: Script, spot: float) -> None:
    """One observation can stand for a stretch of continuous ones only if a second would change nothing."""
    once, twice = (observe_script(script, np.zeros(count), [spot] * count)[0].so_far for count in (1, 2))
    if once != twice or "coupon" in script.formulas or script.reads("n") or script.reads("t", "update", "ends_when"):
        raise fault("contract.observations", "These formulas count their steps, so time cannot roll on. Give dates.")


def observe_script(script: Script, times: Floats, spots: Sequence[float]) -> tuple[Script, float, bool]:
    """The script after these observations, the cash that they paid, and whether one of them ended it."""
    received = 0.0
    for time, spot in zip(times, spots, strict=True):
        moment = Moment(script.clock + float(time), script.count + 1, True, False, False)
        arrival = script.checked(moment, spot, script.so_far)
        script, received = (
            replace(script, so_far=float(arrival.state), count=moment.number),
            received + float(arrival.value(0.0, moment)),
        )
        if arrival.ends:
            return script, received, True
    return script, received, False


def roll_note(note: Note, years: float, rate: float) -> tuple[Note, float]:
    """Every fixing on the way is `rate`. The roll stops an instant short of the last payment."""
    run = note.elapsed + min(years, note.maturity - 1e-7)
    dates = math.floor(run / note.period + 1e-10)
    elapsed = run - dates * note.period if run - dates * note.period > 1e-9 * note.period else 0.0
    past = (*note.past, *[rate] * (dates + (elapsed > 0) - note.first_open))
    known, oldest = np.array([[*past, rate]]), note.first_open - len(note.past)
    paid = [
        note.flows.pay(k, span, known[:, span.start - oldest : span.stop - oldest])
        for k, span in note.payments
        if k <= dates
    ]
    return replace(note, periods=note.periods - dates, elapsed=elapsed, past=past), float(np.sum(paid))


def _shifted(dates: Dates, years: float) -> Dates:
    times = dates.times[dates.times >= years - SAME_TIME]
    return Dates(np.maximum(times - years, 0.0), dates.continuous, max(dates.start - years, 0.0))

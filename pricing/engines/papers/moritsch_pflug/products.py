"""Moritsch and Pflug, section 3.1: a payment's factors join the discount factors."""

from abc import ABC, abstractmethod

import numpy as np

from pricing.engines.papers.moritsch_pflug.periods import Periods, Valuation
from pricing.numerics.compiled import Floats
from pricing.programs.structures.flows import Coupon
from pricing.programs.structures.note import Note


class Products(ABC):
    """A payment as a constant plus a weighted sum of products. Each product has a column of `factors`."""

    def __init__(self, periods: Periods) -> None:
        self.periods, self.flows = periods, periods.note.flows

    @abstractmethod
    def factors(self, k: int, span: range, fixing: int) -> Floats: ...

    @abstractmethod
    def weights_and_constant(self, span: range) -> tuple[Floats, float]: ...


class OneProduct(Products):
    def factors(self, k: int, span: range, fixing: int) -> Floats:
        rates = self.periods.rates(fixing)
        if self.periods.note.form == "single":
            return self.flows.pay(k, span, rates[:, None])[:, None]
        return self.flows.factor(k, fixing, rates)[:, None]

    def weights_and_constant(self, span: range) -> tuple[Floats, float]:
        scale, constant = (1.0, 0.0) if self.periods.note.form == "single" else self.flows.scale_and_constant(span)
        return np.array([scale]), constant


class LevelSets(Products):
    """An extreme as a product for each level, since a maximum stays under a level if every fixing does."""

    flows: Coupon

    def __init__(self, periods: Periods) -> None:
        super().__init__(periods)
        self._latest: tuple[range, Floats] = range(0), np.empty(0)

    def factors(self, k: int, span: range, fixing: int) -> Floats:
        return (self.flows.extreme * self.periods.rates(fixing)[:, None] <= self._levels(span)).astype(float)

    def weights_and_constant(self, span: range) -> tuple[Floats, float]:
        paid = self.flows.on(self.flows.extreme * self._levels(span))
        return -np.diff(paid, append=paid[-1]), float(paid[-1])

    def _levels(self, span: range) -> Floats:
        span = self.periods.note.payments[-1][1] if is_simple(self.periods.note) else span
        if span != self._latest[0]:
            self._latest = span, np.unique(self.flows.extreme * np.concatenate([*map(self.periods.rates, span)]))
        return self._latest[1]


def has_level_sets(note: Note) -> bool:
    return bool(note.flows.coupon and note.flows.coupon.extreme) and note.form != "single"


def is_simple(note: Note) -> bool:
    """Whether each payment's product carries on from that of the one before."""
    return note.form == "simple_product" or (has_level_sets(note) and note.running)


def product_form(periods: Periods, direction: str) -> Valuation:
    products = (LevelSets if has_level_sets(periods.note) else OneProduct)(periods)
    if is_simple(periods.note):
        return (_simple_backward if direction == "backward" else _simple_forward)(products)
    values = {}
    for k, span in periods.payments():
        weights, constant = products.weights_and_constant(span)
        each = (_backward if direction == "backward" else _forward)(products, k, span)
        values[k] = float(each @ weights) + constant * periods.state_prices(k).sum()
    return periods.valuation(values)


def _backward(products: Products, k: int, span: range) -> Floats:
    periods, date = products.periods, k
    values = periods.ones(k)[:, None]
    for fixing in reversed(span):
        periods.monitor.progress(k / periods.note.periods)
        values, date = products.factors(k, span, fixing) * periods.back(values, date, fixing), fixing
    return periods.state_prices(date) @ values


def _forward(products: Products, k: int, span: range) -> Floats:
    periods, date = products.periods, span[0]
    prices = periods.state_prices(date)[:, None]
    for fixing in span:
        periods.monitor.progress(k / periods.note.periods)
        prices, date = products.factors(k, span, fixing) * periods.forth(prices, date, fixing), fixing
    return periods.bond(date, k) @ prices


def _simple_forward(products: Products) -> Valuation:
    periods, values = products.periods, {}
    prices, unread = np.ones((1, 1)), periods.note.payments[0][1].start
    for k, span in periods.payments():
        for fixing in range(unread, span.stop):
            prices = products.factors(k, span, fixing) * periods.forth(prices, fixing - 1, fixing)
        unread = span.stop
        weights, constant = products.weights_and_constant(span)
        values[k] = float(periods.bond(span[-1], k) @ prices @ weights) + constant * periods.state_prices(k).sum()
    return periods.valuation(values)


def _simple_backward(products: Products) -> Valuation:
    periods, note = products.periods, products.periods.note
    last, whole = note.payments[-1]
    values, constants = 0 * periods.ones(whole[-1])[:, None], 0.0
    for fixing in reversed(whole):
        periods.monitor.progress((whole.stop - fixing) / len(whole))
        if (k := fixing + note.delay) >= 1:
            weights, constant = products.weights_and_constant(note.span(k))
            values = values + periods.bond(fixing, k)[:, None] * weights
            constants += constant * periods.state_prices(k).sum()
        values = periods.back(products.factors(last, whole, fixing) * values, fixing, fixing - 1)
    return Valuation(float(values.sum()) + constants)

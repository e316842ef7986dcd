"""The headings that option tables use, and the field that each one names."""

import re
import unicodedata
from enum import IntEnum
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from pricing.case.method import Method
from pricing.case.reading import FAMILIES

# What a column can feed beside a case's fields.
OF_THE_POSITION = ("id", "quantity", "side", "multiplier")
# The maturity, as a count of days.
DAYS = "days_to_maturity"


class Rank(IntEnum):
    """How surely a heading names its field. Of two columns for one field, the lower rank is read."""

    CHOSEN = 0
    OWN = 1
    SYNONYM = 2
    USUAL = 3
    # It often names something else, so it counts only where the cells bear it out.
    LOOSE = 4


class Meaning(NamedTuple):
    field: str
    rank: Rank


_TIME_LEFT = " ".join(
    map(
        "_to_".join,
        product(
            ("time", "term", "years", "months", "weeks", "days"), ("expiry", "expiration", "maturity", "exp", "mat")
        ),
    )
)
_SYNONYMS = {
    "id": "trade trade_id deal deal_id reference",
    "quantity": "qty position units",
    "maturity": "expiry expiry_date maturity_date",
    "right": "call_put put_call",
    "dividend_yield": "div_yield yield",
    "volatility": "vol",
    "valuation_date": "value_date",
}
_USUAL = {
    "id": "position_id option_id contract_id instrument_id trade_no trade_number trade_ref deal_no ref ticket leg_id",
    "quantity": "holding holdings contracts lots pos net_qty net_quantity net_position position_size position_qty "
    "num_contracts n_contracts number_of_contracts no_of_contracts num_options number_of_options no_of_options "
    "num_lots signed_quantity open_qty anzahl menge stuck stuckzahl quantite cantidad quantita",
    "side": "buy_sell buy_or_sell sell_buy b_s long_short long_or_short short_long l_s bought_sold trade_side "
    "holder_writer position_side buy_sell_flag buy_sell_indicator trade_direction kauf_verkauf achat_vente "
    "payer_receiver pay_receive pay_rec swaption_type",
    "multiplier": "mult contract_size contract_multiplier option_multiplier shares_per_contract units_per_contract "
    "point_value multiplikator kontraktgrosse",
    "type": "product_type instrument_type security_type sec_type payoff_type exotic_type derivative_type",
    "right": "option_type opt_type option_typ option_right option_kind cp c_p p_c cp_flag pc_flag call_put_flag "
    "put_call_flag call_or_put put_or_call put_call_indicator type_flag option_flag ce_pe optionstyp",
    "exercise": "exercise_style exercise_type option_style ex_style exer_style exercise_flag american_european "
    "european_american amer_euro a_e e_a ausubung ausubungsart",
    "strike": "k strike_price strike_px strike_pr strike_level exercise_price strk option_strike basispreis "
    "ausubungspreis prix_d_exercice",
    "maturity": f"t tau ttm tte dte dtm tenor expiration expiration_date exp exp_date expiry_dt expires expire_date "
    f"expiry_time maturity_time option_expiry days_left days_remaining remaining_days days_until_expiry {_TIME_LEFT} "
    "days_until_expiration laufzeit restlaufzeit falligkeit verfall verfallstag echeance maturite vencimiento scadenza",
    "spot": "s s0 spot_price spot_px spot_level spot_rate spot_ref underlying_price underlying_px underlying_spot "
    "underlying_last underlying_last_price underlying_close underlying_level underlying_value und_price undl_price "
    "und_px ul_price stock_price share_price asset_price index_level current_stock_price initial_stock_price "
    "underlying_asset_price underlying_stock_price price_underlying price_of_underlying current_spot kassakurs",
    "rate": "r rfr risk_free risk_free_rate riskless_rate risk_free_interest_rate interest_rate int_rate rf_rate "
    "r_rate discount_rate domestic_rate rd r_dom zins zinssatz taux tasa",
    "volatility": "sigma sig σ iv ivol implied_vol implied_volatility impl_vol impl_volatility imp_vol vol_implied "
    "volatility_implied mark_iv mid_iv vola volatilitat volatilite volatilidad",
    "dividend_yield": "q dividend_rate div_rate div_yld dvd_yld dy continuous_dividend_yield r_for dividendenrendite",
    "valuation_date": "as_of as_of_date pricing_date price_date val_date eval_date evaluation_date quote_date "
    "quote_time quote_datetime snapshot_date report_date current_date today cob_date bewertungstag stichtag",
    "kind": "barrier_type barrier_kind barrier_direction barrier_dir knock knock_type in_out up_down",
    "barrier": "barrier_level barrier_price barrier_value knock_level",
    "rebate": "rebate_amount cash_rebate barrier_rebate",
    "average": "averaging average_type averaging_type avg_type averaging_method average_method mean_type",
    "observations": "monitoring monitoring_frequency observation_frequency observation_dates num_observations "
    "n_observations number_of_observations n_obs num_fixings n_fixings number_of_fixings fixing_dates "
    "obs_frequency obs_freq fixing_frequency averaging_dates averaging_frequency",
    "exercise_times": "exercise_dates exercise_schedule",
    "day_count": "day_count_convention day_counter",
    "face": "face_value par_value",
    "lower": "lower_barrier lower_level",
    "upper": "upper_barrier upper_level",
    "payout": "cash_payout payout_amount cash_amount",
    "initial": "initial_fixing initial_level",
    "autocall": "autocall_level autocall_barrier autocall_trigger autocallable_barrier",
    "knock_in": "ki ki_barrier ki_level knock_in_barrier knock_in_level protection_barrier capital_barrier",
    "knock_in_on": "ki_observation ki_monitoring ki_frequency knock_in_observation knock_in_monitoring",
    "coupon_rate": "coupon_p_a",
    "coupon_barrier": "coupon_trigger",
    "lock_out": "non_call non_call_periods no_call_periods",
    "start_date": "strike_date initial_fixing_date",
}
_LOOSE = {
    "id": "name label",
    "side": "action buy_sell_code sign transaction_type trans_code order_side position_type sens",
    "type": "instrument product security asset asset_type asset_class category class contract option trade_type typ "
    "tipo strike_type lookback_type asian_type",
    "right": "flag phi",
    "exercise": "style ex exer",
    "strike": "x",
    "maturity": "time term years months days life end_date exercise_date",
    "spot": "underlying stock",
    "rate": "rf interest ir",
    "volatility": "v hist_vol historical_volatility",
    "barrier": "b h",
}
# Headings over yes and no: the term that each states, if yes and if no.
FLAGS = {
    name: (field, yes, no)
    for names, field, yes, no in (
        ("american isamerican americanflag earlyexercise", "exercise", "american", "european"),
        ("european iseuropean", "exercise", "european", "american"),
        ("call iscall callflag", "right", "call", "put"),
        ("put isput", "right", "put", "call"),
        ("long islong isbuy", "side", "buy", "sell"),
        ("short isshort issell", "side", "sell", "buy"),
        ("geometric isgeometric", "average", "geometric", "arithmetic"),
    )
    for name in names.split()
}
CURRENCIES = "usd|eur|gbp|chf|jpy|cad|aud|nzd|hkd|sgd|cny|inr|krw|twd|sek|nok|dkk|pln|brl|mxn|zar|ccy"
_UNIT_WORD = re.compile(
    rf"in|years?|yrs?|y|months?|weeks?|days?|calendar|trading|business|pct|percent|percentage|bps?|decimal|annual|"
    rf"annuali[sz]ed|ann|pa|continuous|thousands|millions|{CURRENCIES}"
)
# In the order in which they are looked for.
_UNITS = {
    "%": r"%|\b(pct|percent|percentage|per cent|prozent)\b",
    "basis points": r"\b(bps?|basis points?)\b",
    "trading days": r"\b(trading|business|working|bus) days?\b",
    "days": r"\b(days?|dte|dtm|tage|jours|d)\b(?! exercice)|^days",
    "weeks": r"\b(weeks?|wks?)\b",
    "months": r"\b(months?|mos?|mths?|monate|mois)\b|^months",
    "years": r"\b(years?|yrs?|y|jahre|ans)\b|^years",
    "thousands": r"\b(thousands?|000 ?s?|k)\b",
    "millions": r"\b(millions?|mm|mn|mio)\b",
    "m": r"\bm\b",
    "decimal": r"\b(decimals?|fraction)\b",
}
# The start of a heading such as contract.type, which is a section of a case.
_SECTION = ("contract", "market", "method")
# These would otherwise lose their first word, and be taken for a field.
_NO_FIELD = ("marketcap", "marketid", "marketindex")
# These belong to a shared smile. In a book, Term is a maturity, and Level could be anything.
_SHARED_ONLY = ("surface", "left_out", "level", "skew", "term")


@cache
def fields() -> dict[str, str]:
    """What a column can feed: each dotted name, by its last part."""
    found = {name: f"method.{name}" for name in Method.model_fields}
    for section, (key, _, models) in FAMILIES.items():
        found |= {name: f"{section}.{name}" for model in models.values() for name in (key, *model.model_fields)}
    found = {name: field for name, field in found.items() if name not in _SHARED_ONLY}
    return found | {name: name for name in OF_THE_POSITION}


def short(field: str) -> str:
    return field.rpartition(".")[2]


@cache
def vocabulary() -> dict[str, Meaning]:
    """Every known heading, with its words run together."""
    found = {name.replace("_", ""): Meaning(field, Rank.OWN) for name, field in fields().items()}
    # A book's own side or multiplier may mean something else, as any usual heading may.
    found |= {name: Meaning(name, Rank.USUAL) for name in ("side", "multiplier")}
    # It is mostly over tickers or prices. `homonyms` knows when it is not.
    del found["underlying"]
    for rank, table in ((Rank.SYNONYM, _SYNONYMS), (Rank.USUAL, _USUAL), (Rank.LOOSE, _LOOSE)):
        for field, names in table.items():
            for name in names.split():
                found.setdefault(name.replace("_", ""), Meaning(fields()[field], rank))
    return found


def words_in(text: str) -> list[str]:
    """The words of a heading or a cell, in lower case and without accents. UpAndOut is three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)))


def bare(title: str) -> str:
    """A heading without its brackets, units and section, as words with underscores."""
    words = words_in(re.sub(r"\(.*?\)|\[.*?\]", " ", title))
    words = words[1:] if words[1:] and words[0] in _SECTION else words
    return "_".join([word for word in words if not _UNIT_WORD.fullmatch(word)] or words)


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning | None:
    known, words = vocabulary(), words_in(re.sub(r"\(.*?\)|\[.*?\]|\bin %", " ", title))
    if "".join(words) in _NO_FIELD:
        return None
    for each in (words, words[1:] if words[:1] and words[0] in _SECTION else []):
        if (found := known.get("".join(each))) and found.rank < Rank.LOOSE:
            return found
    plainer = (words_in(title), words, [word for word in words if word not in ("calendar", "trading", "business")])
    for key in (*map("".join, plainer), bare(title).replace("_", "")):
        if found := known.get(key):
            return found._replace(rank=max(found.rank, Rank.USUAL))
    return None


def units_in(text: str) -> list[str]:
    """The units that a heading, or the cell under it, may name. Its field decides which one is meant."""
    spaced = " ".join(words_in(text)) + " %" * ("%" in text)
    return [unit for unit, pattern in _UNITS.items() if re.search(pattern, spaced)]

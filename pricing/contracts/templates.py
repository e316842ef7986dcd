"""Custom contracts to start from. Their levels suit a spot of 100."""

from typing import Any

_BLANK: dict[str, Any] = dict.fromkeys(("start", "update", "coupon", "ends_when", "exercise_times", "exercise_from"))
_BLANK |= {"state": None, "events": None, "exercise": "european", "maturity": 1.0, "observations": 12}

TEMPLATES = (
    (
        "Cliquet",
        _BLANK
        | {
            "start": "S",
            "update": "S",
            "coupon": "100 * min(max(S / X_prev - 1, floor), cap)",
            "payoff": "0",
            "parameters": {"floor": 0.0, "cap": 0.05},
        },
    ),
    (
        "Range accrual",
        _BLANK
        | {
            "observations": 52,
            "update": "X + (low <= S <= high)",
            "payoff": "interest * X / n",
            "parameters": {"low": 90.0, "high": 115.0, "interest": 8.0},
        },
    ),
    (
        "Autocallable",
        _BLANK
        | {
            "maturity": 3.0,
            "update": "0 if S >= pays_at else X + 1",
            "coupon": "interest * (X_prev + 1) if S >= pays_at else 0",
            "ends_when": "S >= calls_at",
            "payoff": "100 if S >= protected else S",
            "parameters": {"pays_at": 80.0, "calls_at": 105.0, "protected": 65.0, "interest": 2.0},
        },
    ),
    (
        "Target redemption",
        _BLANK
        | {
            "maturity": 3.0,
            "update": "min(X + gearing * max(S - K, 0), target)",
            "coupon": "X - X_prev",
            "ends_when": "X >= target",
            "payoff": "100",
            "parameters": {"K": 95.0, "gearing": 0.2, "target": 10.0},
        },
    ),
    (
        "Ladder",
        _BLANK
        | {
            "observations": 52,
            "start": "K",
            "update": "max(X, upper if S >= upper else lower if S >= lower else K)",
            "payoff": "max(S, X) - K",
            "parameters": {"K": 100.0, "lower": 110.0, "upper": 125.0},
        },
    ),
    (
        "Employee option",
        _BLANK
        | {
            "maturity": 5.0,
            "exercise": "american",
            "exercise_from": 2.0,
            "observations": 5,
            "start": "K",
            "update": "S if S < trigger * X else X",
            "payoff": "max(S - X, 0)",
            "parameters": {"K": 100.0, "trigger": 0.7},
        },
    ),
)


def _events(maturity: float, parameters: dict[str, float], state: dict[str, Any], *events: dict[str, Any]) -> Any:
    formulas = dict.fromkeys((*_BLANK, "payoff"))
    return formulas | {"maturity": maturity, "parameters": parameters, "state": state, "events": list(events)}


EVENT_TEMPLATES = (
    (
        "Snowball",
        _events(
            1.0,
            {"knock_in": 80.0, "knock_out": 103.0, "interest": 0.112},
            {"hit": 0.0},
            {"name": "Knock-in", "on": 252, "when": "S <= knock_in", "set": {"hit": "1"}},
            {
                "name": "Knock-out",
                "on": 12,
                "from": 0.25,
                "when": "S >= knock_out",
                "pay": "100 * (1 + interest * age)",
                "end": True,
            },
            {"name": "Redemption", "on": "maturity", "pay": "min(S, 100) if hit else 100 * (1 + interest * age)"},
        ),
    ),
    (
        "Phoenix",
        _events(
            2.0,
            {"knock_in": 65.0, "pays_at": 80.0, "coupon": 2.5},
            {"hit": 0.0, "missed": 0.0},
            {"name": "Knock-in", "on": 104, "when": "S <= knock_in", "set": {"hit": "1"}},
            {
                "name": "Coupon",
                "on": 8,
                "pay": "coupon * (missed + 1) if S >= pays_at else 0",
                "set": {"missed": "0 if S >= pays_at else missed + 1"},
            },
            {
                "name": "Autocall",
                "on": 8,
                "from": 0.5,
                "table": {"calls_at": [104.0, 103.0, 102.0, 101.0, 100.0, 99.0, 98.0]},
                "when": "S >= calls_at",
                "pay": "100",
                "end": True,
            },
            {"name": "Redemption", "on": "maturity", "pay": "min(S, 100) if hit else 100"},
        ),
    ),
    (
        "Callable reverse convertible",
        _events(
            1.0,
            {"barrier": 66.0, "coupon": 2.0},
            {"hit": 0.0},
            {"name": "Knock-in", "on": "continuous", "when": "S <= barrier", "set": {"hit": "1"}},
            {"name": "Coupon", "on": 4, "pay": "coupon"},
            {"name": "Call", "on": 4, "from": 0.5, "until": 0.75, "choice": "issuer", "pay": "100", "end": True},
            {"name": "Redemption", "on": "maturity", "pay": "min(S, 100) if hit else 100"},
        ),
    ),
    (
        "Cliquet with a global floor",
        _events(
            5.0,
            {"cap": 0.07, "least": -0.07},
            {"last": "S", "total": 0.0},
            {"name": "Reset", "on": 5, "set": {"last": "S", "total": "total + min(S / last - 1, cap)"}},
            {"name": "Redemption", "on": "maturity", "pay": "100 * (1 + max(total, least))"},
        ),
    ),
    (
        "Accumulator",
        _events(
            1.0,
            {"K": 90.0, "knock_out": 110.0, "gearing": 2.0},
            {"bought": 0.0},
            {"name": "Knock-out", "on": 252, "when": "S >= knock_out", "pay": "bought * (S - K)", "end": True},
            {"name": "Purchase", "on": 252, "set": {"bought": "bought + (1 if S >= K else gearing)"}},
            {"name": "Delivery", "on": 12, "pay": "bought * (S - K)", "set": {"bought": "0"}},
        ),
    ),
    (
        "Accumulator with a guarantee",
        _events(
            1.0,
            {"K": 96.0, "knock_out": 106.0, "gearing": 2.0, "guaranteed": 2.0},
            {"out": 0.0},
            {"name": "Knock-out", "on": "continuous", "when": "S >= knock_out", "set": {"out": "1"}},
            {
                "name": "Fixing",
                "on": 12,
                "when": "n <= guaranteed or not out",
                "pay": "(S - K) * (1 if S >= K else gearing)",
            },
        ),
    ),
    (
        "Target forward",
        _events(
            1.0,
            {"amount": 1.0, "K": 96.0, "geared_below": 92.0, "gearing": 2.0, "target": 20.0},
            {"gained": 0.0},
            {
                "name": "Fixing",
                "on": 12,
                "pay": "min(amount * (S - K), target - gained) * (gearing if S < geared_below else 1)",
                "set": {"gained": "min(gained + amount * max(S - K, 0), target)"},
            },
            {"name": "Target", "on": 12, "when": "gained >= target", "end": True},
        ),
    ),
    (
        "Variance swap",
        _events(
            0.25,
            {"struck_at": 0.2, "vega": 1.0, "days": 63.0},
            {"last": "S"},
            {
                "name": "Return",
                "on": 63,
                "pay": "100 * vega * (252 * log(S / last) ** 2 - struck_at ** 2) / (2 * struck_at * days)",
                "paid_on": "maturity",
                "set": {"last": "S"},
            },
        ),
    ),
    (
        "Shout",
        _events(
            1.0,
            {"K": 100.0},
            {"shouted": 0.0, "locked": "K"},
            {
                "name": "Shout",
                "on": 24,
                "when": "not shouted",
                "choice": "holder",
                "set": {"shouted": "1", "locked": "max(S, K)"},
            },
            {"name": "Payoff", "on": "maturity", "pay": "max(S, locked) - K"},
        ),
    ),
    (
        "Swing",
        _events(
            1.0,
            {"K": 100.0, "rights": 3.0},
            {"used": 0.0},
            {
                "name": "Take",
                "on": 12,
                "when": "used < rights",
                "choice": "holder",
                "pay": "S - K",
                "set": {"used": "used + 1"},
            },
        ),
    ),
)

# Single events to add to a contract on a stock, by what a person would call them.
NEW_EVENTS: dict[str, dict[str, Any]] = {
    "A coupon": {"name": "Coupon", "on": 4, "pay": "1"},
    "A coupon above a level": {"name": "Coupon", "on": 4, "when": "S >= 80", "pay": "2"},
    "An autocall": {"name": "Autocall", "on": 4, "when": "S >= 105", "pay": "100", "end": True},
    "A continuous knock-out": {"name": "Knock-out", "on": "continuous", "when": "S <= 60", "end": True},
    "The holder's right to end it": {"name": "Put", "on": 4, "choice": "holder", "pay": "90", "end": True},
    "The issuer's right to end it": {"name": "Call", "on": 4, "choice": "issuer", "pay": "100", "end": True},
    "A payment at maturity": {"name": "Redemption", "on": "maturity", "pay": "100"},
    "An empty event": {"on": 12},
}

"""What is owed: frozen and validated, one family a file."""

from pricing.contracts.asian import Asian
from pricing.contracts.barrier import Barrier
from pricing.contracts.callable_bond import CallableBond
from pricing.contracts.capped import Capped
from pricing.contracts.contract import Contract
from pricing.contracts.convertible import Convertible
from pricing.contracts.custom import Custom
from pricing.contracts.digital import Digital
from pricing.contracts.double_barrier import DoubleBarrier
from pricing.contracts.lookback import Lookback
from pricing.contracts.parisian import Parisian
from pricing.contracts.rate_asian import RateAsian
from pricing.contracts.rate_note import RateNote
from pricing.contracts.reset import Reset
from pricing.contracts.structured_note import StructuredNote
from pricing.contracts.swaption import Swaption
from pricing.contracts.touch import Touch
from pricing.contracts.vanilla import Vanilla

CONTRACTS: dict[str, type[Contract]] = {
    "vanilla": Vanilla,
    "asian": Asian,
    "lookback": Lookback,
    "barrier": Barrier,
    "double_barrier": DoubleBarrier,
    "touch": Touch,
    "digital": Digital,
    "capped": Capped,
    "parisian": Parisian,
    "reset": Reset,
    "structured_note": StructuredNote,
    "convertible": Convertible,
    "custom": Custom,
    "rate_note": RateNote,
    "rate_asian": RateAsian,
    "swaption": Swaption,
    "callable_bond": CallableBond,
}

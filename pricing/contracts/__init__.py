"""What is owed: frozen and validated, one family a file."""

from pricing.contracts.asian import Asian
from pricing.contracts.barrier import Barrier
from pricing.contracts.capped import Capped
from pricing.contracts.lookback import Lookback
from pricing.contracts.option import Option
from pricing.contracts.vanilla import Vanilla

CONTRACTS: dict[str, type[Option]] = {
    "vanilla": Vanilla,
    "asian": Asian,
    "lookback": Lookback,
    "barrier": Barrier,
    "capped": Capped,
}

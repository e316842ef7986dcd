"""Time the library against its peers, and then the window: python -m tests.benchmarks"""

from tests.benchmarks import (
    american,
    baskets,
    desk,
    drag,
    formulas,
    growth,
    library,
    notes,
    real_market,
    sharpening,
    window,
)

library.main()
american.main()
real_market.main()
baskets.main()
growth.main()
notes.main()
formulas.times()
desk.main()
window.main()
sharpening.main()
drag.main(list(drag.examples()))

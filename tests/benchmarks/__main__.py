"""Time the library against its peers, and then the window: python -m tests.benchmarks"""

from tests.benchmarks import american, desk, drag, formulas, growth, library, notes, window

library.main()
american.main()
growth.main()
notes.main()
formulas.times()
desk.main()
window.main()
drag.main(list(drag.examples()))

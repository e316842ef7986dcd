"""Time the library against its peers, and then the window: python -m tests.benchmarks"""

from tests.benchmarks import library, window

library.main()
window.main()

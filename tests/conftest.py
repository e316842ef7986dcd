import gc
import os

import pytest
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# The tests already take a process for each core, and further threads of linear algebra would only spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """What the libraries have loaded stays for good, so the collector need not search it again and again."""
    gc.freeze()
    # Compiling makes millions of objects, and would set off a collection every 700.
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True, scope="session")
def private_folders(tmp_path_factory):
    """Logs and settings stay out of the user's own folders."""
    for name in ("XDG_STATE_HOME", "XDG_CONFIG_HOME"):
        os.environ[name] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(autouse=True)
def kernels_keep_to_their_signatures():
    """A call with other types would compile the kernel again, which no warming could have done ahead."""
    from pricing.numerics.compiled import KERNELS

    before = {kernel: set(kernel.overloads) for kernel in KERNELS}
    yield
    for kernel in KERNELS:
        assert set(kernel.overloads) - before.get(kernel, set()) <= {kernel.declared}, kernel

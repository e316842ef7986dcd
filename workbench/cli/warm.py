"""The `warm` command, and the same work behind a window."""

import time
from contextlib import AbstractContextManager, nullcontext

from pricing import Case, CaseError, warming
from pricing.numerics import compiled, kernel_cache
from pricing.numerics.cores import cores

POLL_SECONDS = 0.1


def in_the_background(case: Case, *, rest: bool) -> AbstractContextManager[object]:
    """Compile this case's kernels beside the window, and then the `rest`, if the cache lacks any."""
    if not warming.missing() or not kernel_cache.is_writable():
        return nullcontext()
    return warming.Warmers(max(cores() - 1, rest), case, rest=rest)


def run(case: Case | None) -> None:
    """Compile every kernel, or only those of one case, on all cores."""
    from rich.console import Console
    from rich.progress import Progress

    total, lacking = len(compiled.KERNELS), warming.missing(verified=True)
    if lacking and not kernel_cache.is_writable():
        raise CaseError(
            f"Kernels cannot be kept in {kernel_cache.folder().parent}. Name another folder in {kernel_cache.VARIABLE}."
        )
    if lacking:
        count = min(cores(), len(lacking))
        with (
            warming.Warmers(count, case, rest=case is None, leading=True) as warmers,
            Progress(console=Console(stderr=True)) as progress,
        ):
            bar = progress.add_task("Compiling kernels", total=1)
            while warmers.running:
                time.sleep(POLL_SECONDS)
                progress.update(bar, completed=warmers.rehearsed if case else 1 - len(warming.missing()) / total)
            if warmers.failed:
                raise RuntimeError("A process that was compiling kernels failed")
    left = len(warming.missing(verified=True))
    if left and case is None:
        raise CaseError(f"{left} of {total} kernels could not be kept in {kernel_cache.folder()}. Is the disk full?")
    print(f"{total - left} of {total} kernels are compiled, in {kernel_cache.folder()}")

"""Which of Moritsch and Pflug's algorithms can price a note on its lattice, and at what cost."""

from pricing.engines import full_tree
from pricing.engines.papers.moritsch_pflug import products, recursions, tree
from pricing.engines.papers.moritsch_pflug.limited import limited, short_paths
from pricing.engines.papers.moritsch_pflug.periods import Periods, Valuation
from pricing.engines.task import NoteTask, Plan, Run
from pricing.errors import fault
from pricing.models.lattices.rates import RateLattice
from pricing.monitor import Monitor
from pricing.programs.structures.note import Note

# In state updates: what one fixing of a short path costs, one call into numpy, and about a minute.
FIXING_WORK, CALL_WORK, MOST_WORK = 4, 4000, 2.5e10
QUICK_WORK = 2e7

_CLASSES = {
    "single": "Each payment reads one fixing",
    "additive": "Each payment is a sum over its fixings",
    "product": "Each payment is a product over its fixings",
    "simple_product": "Each payment carries on one running product",
    "general": "A payment is neither a sum nor a product over its fixings",
}


def lattice_for(task: NoteTask) -> RateLattice:
    return task.market.lattice(task.method, task.claim.dates, 1, **task.claim.lattice_wishes())


def work(algorithm: str, note: Note, lattice: RateLattice) -> float:
    width, steps = float(lattice.widths.max()), lattice.steps / note.periods
    if algorithm == "limited":
        return FIXING_WORK * note.depth * short_paths(note, lattice)
    simple = algorithm == "product_form" and products.is_simple(note)
    rolled = 1 if simple else min(note.depth, note.periods)
    columns = width * rolled * (note.periods if simple else 1) if products.has_level_sets(note) else 1
    return note.periods * steps * ((rolled + note.delay) * (CALL_WORK + 3 * width) + 3 * rolled * width * columns)


def cheapest(task: NoteTask) -> tuple[str, str]:
    """The algorithm for the note's class of cash flows, and the reason."""
    note, lattice = task.claim, lattice_for(task)
    if note.form == "single":
        if note.delay == 0:
            return "forward", "Each payment reads only the rate of its own date, so state prices value it."
        waits = f"{note.delay} period{'s' * (note.delay > 1)} earlier"
        return "delayed", f"{_CLASSES['single']}, {waits}, so a zero bond moves it to that date."
    if note.form == "additive":
        return "additive", f"{_CLASSES['additive']}, and each term is a delayed cash flow."
    if note.form != "general":
        return "product_form", f"{_CLASSES[note.form]}, whose factors join the discounts."
    extreme = products.has_level_sets(note)
    if extreme and work("limited", note, lattice) > max(work("product_form", note, lattice), QUICK_WORK):
        return "product_form", "An extreme is a sum, over levels, of products over its fixings."
    return "limited", f"{_CLASSES['general']}, but reads at most {note.depth} of them."


def plan_exact(task: NoteTask) -> Plan:
    algorithm, reason = cheapest(task)
    chosen = plan(task, algorithm)
    return lambda monitor: chosen(monitor).noting(reason=reason)


def growing_work(task: NoteTask, algorithm: str = "") -> float:
    """The work of the short paths, which grow with the steps too fast to extrapolate. Other work counts as none."""
    algorithm = algorithm or cheapest(task)[0]
    return work(algorithm, task.claim, lattice_for(task)) if algorithm == "limited" else 0.0


def plan(task: NoteTask, algorithm: str) -> Plan:
    note, lattice = task.claim, lattice_for(task)
    _check_class(note, algorithm)
    memory = 8.0 * lattice.widths.sum()
    if algorithm == "full_tree":
        full_tree.check_size(lattice, note.periods)
    elif work(algorithm, note, lattice) > MOST_WORK:
        count = short_paths(note, lattice)
        size = f"The windows hold {count:.2g} short paths" if count < 1e40 else "The windows hold over 1e40 short paths"
        raise fault(
            "method.algorithm",
            f"{size if algorithm == 'limited' else 'The lattice is large'}, which would take too long to value. "
            "Use limited_mc, mc or auto; or fewer steps, or a shorter window.",
        )
    if algorithm == "product_form" and products.has_level_sets(note):
        memory += 40.0 * lattice.widths.max() ** 2 * min(note.depth, note.periods)
    task.check_memory(memory, "method.steps", f"Lower steps from {lattice.steps:,}")

    def run(monitor: Monitor) -> Run:
        periods = Periods(note, lattice, monitor)
        coupons = _value(periods, algorithm, task.method.direction) if note.payments else periods.valuation({})
        price = coupons.price + note.redemption * float(periods.state_prices(note.periods).sum())
        return Run(task.result_on(lattice, algorithm, price), lattice, flows=coupons.by_date)

    return run


def _check_class(note: Note, algorithm: str) -> None:
    single = note.form == "single"
    accepts, needs = {
        "backward": (single and note.delay <= 1, "a payment to read the rate of its own date or the one before"),
        "delayed": (single, "a payment to read one fixing"),
        "additive": (single or note.form == "additive", "a payment to be a sum over its fixings"),
        "product_form": (
            single or note.form.endswith("product") or products.has_level_sets(note),
            "a payment to be a product over its fixings",
        ),
    }.get("backward" if algorithm == "forward" else algorithm, (True, ""))
    if not accepts:
        here = f"the delay is {note.delay}" if single else f"the window holds {note.depth} fixings"
        if not single and algorithm in ("additive", "product_form"):
            here = _CLASSES[note.form][0].lower() + _CLASSES[note.form][1:]
        raise fault("method.algorithm", f"{algorithm} needs {needs}, and here {here}. Use exact, which picks one.")


def _value(periods: Periods, algorithm: str, direction: str) -> Valuation:
    if algorithm == "full_tree":
        return tree.full_tree(periods)
    if algorithm == "product_form":
        return products.product_form(periods, direction)
    parts = {"additive": recursions.additive, "limited": limited}.get(algorithm, recursions.delayed)(periods)
    return (recursions.backward if algorithm in ("backward", "limited") else recursions.forward)(periods, parts)

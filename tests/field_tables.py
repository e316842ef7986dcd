"""Writes docs/fields.md from the fields' own declarations: python -m tests.field_tables"""

from pathlib import Path

from pricing.case.event_fields import EVENT_FIELDS
from pricing.case.method import Method
from pricing.case.position import Position
from pricing.contracts import CONTRACTS
from pricing.models.market import Today
from pricing.models.registry import MARKETS

PAGE = Path(__file__).parents[1] / "docs" / "fields.md"
OPENING = """# Fields

Every field of a case, with the help that the form shows for it. A field with no default is required. Percentages are
written as decimals, or as text such as `"5%"`. The other pages say how the fields work together.

<!-- python -m tests.field_tables writes this page from the declarations. Edit those. -->
"""


def default_of(about, field):
    if field is not None and field.is_required():
        return ""
    value = None if field is None else field.default
    if value is None or value == () or value == {} or value == "":
        return about.blank or ("none" if field is not None else "")
    return f"`{str(value).lower() if isinstance(value, bool | str) else f'{value:g}'}`"


def table(heading, abouts, fields):
    lines = [f"\n{heading}\n", "| Field | Meaning | Default |", "|---|---|---|"]
    for name, about in abouts.items():
        words = f" One of {', '.join(f'`{each}`' for each in about.choices)}." * (about.kind == "choice")
        lines.append(f"| `{name}` | {about.help}{words} | {default_of(about, fields.get(name))} |")
    return "\n".join(lines) + "\n"


def of_a_model(heading, model, without=()):
    return table(
        heading, {name: about for name, about in model.abouts().items() if name not in without}, model.model_fields
    )


def page():
    parts = [OPENING, "\n## Contracts\n\nThe field `type` names one of these.\n"]
    parts += [of_a_model(f"### `{name}`", model) for name, model in CONTRACTS.items()]
    parts += [table("### An event of `custom`", EVENT_FIELDS, {})]
    parts += ["\n## Markets\n\nThe field `model` names one of these. It is `black_scholes` by default.\n"]
    parts += [of_a_model(f"### `{name}`", model, Today.model_fields) for name, model in MARKETS.items()]
    parts += [
        of_a_model("### Dates, in any market", Today),
        of_a_model("## Method", Method),
        of_a_model("## Position", Position),
    ]
    return "".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

"""What a contract, a market and a method have in common."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pricing.case.fields import About, Draft, Frozen, When
from pricing.case.surface import Surface
from pricing.errors import CaseError, Problem, suggest


class Section(BaseModel):
    """A frozen, validated part of a case. Checks across fields raise `CaseError` with bare field names."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Its own fields that most cases leave alone. Those that come `last` are such too.
    rare: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def rare_fields(cls) -> set[str]:
        last = {name for name, about in cls.abouts().items() if about.last and about.kind != "parameters"}
        return last.union(*(vars(each).get("rare", ()) for each in cls.__mro__))

    @classmethod
    @cache
    def abouts(cls) -> dict[str, About]:
        declared = {name: field.metadata[0] for name, field in cls.model_fields.items()}
        declared |= {name: replace(declared[name], when=when) for name, when in cls.conditions().items()}
        return dict(sorted(declared.items(), key=lambda item: item[1].last))

    @classmethod
    def conditions(cls) -> dict[str, When]:
        """The conditions under which inherited fields matter here, where those differ from the declared ones."""
        return {}

    @classmethod
    def unaliased(cls, given: Draft) -> Draft:
        """The fields, with any value that stands for another field moved there."""
        return given

    @classmethod
    def read(cls, section: str, given: Draft) -> Self:
        try:
            return cls.model_validate({name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            problems = [each for detail in error.errors() for each in cls._explain(detail)]
        raise CaseError(*(Problem(f"{section}.{name}", text) for name, text in problems))

    @classmethod
    def _explain(cls, detail: Mapping[str, Any]) -> tuple[Problem, ...]:
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, CaseError):
            return cause.problems
        name = str(detail["loc"][0])
        if detail["type"] == "missing":
            return (Problem(name, f"A value is needed. {cls.abouts()[name].help}"),)
        if detail["type"] == "extra_forbidden":
            return (Problem(name, f"There is no such field here. {suggest(name, cls.model_fields)}"),)
        return (Problem(name, str(cause or detail["msg"])),)

    def given(self) -> dict[str, Any]:
        """The fields that were set, as a file holds them."""
        return {name: as_lists(value) for name, value in self if name in self.model_fields_set}


def as_lists(value: Any) -> Any:
    if isinstance(value, Frozen):
        return {name: as_lists(each) for name, each in value.items()}
    if isinstance(value, Surface):
        return [list(row) for row in value]
    return [as_lists(each) for each in value] if isinstance(value, tuple) else value

"""A choice among sections by the value of one key, such as `model`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, get_args

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from simtest.files.spec import AnySpec


@dataclass(frozen=True)
class Registry(Generic[AnySpec]):
    """As `Annotated[Base, registry]`, the union of `specs`, told apart by `key`.

    A class's names are the literals of its field `key`; a class without that field has the name
    "". A section without the key gets the name `default`, and is refused if there is none.
    """

    key: str
    specs: tuple[type[AnySpec], ...]
    default: str | None = None

    @cached_property
    def by_name(self) -> dict[str, type[AnySpec]]:
        found: dict[str, type[AnySpec]] = {}
        for spec in self.specs:
            field = spec.model_fields.get(self.key)
            names = ("",) if field is None else get_args(field.annotation)
            if not names or found.keys() & names:
                raise TypeError(f"{spec.__name__}.{self.key} must be a Literal of unused names")
            found |= dict.fromkeys(names, spec)
        return found

    def __get_pydantic_core_schema__(self, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def name_of(section: Any) -> str | None:
            if isinstance(section, Mapping):
                name = section.get(self.key, self.default)
            else:
                # What is no table at all is left to a class to refuse, in the usual words.
                name = getattr(section, self.key, self.default or next(iter(self.by_name)))
            return None if name is None else str(name)

        name_of.__name__ = self.key  # errors call the discriminator by this name
        choices = {name: handler.generate_schema(spec) for name, spec in self.by_name.items()}
        return core_schema.tagged_union_schema(choices, discriminator=name_of)

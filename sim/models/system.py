"""Named parts, and an expression that says which of them the system needs."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.graph import Graph
from fleetmc.sim.laws import Exponential
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._parts import LifeAndRepair, OwnModel, read_part, repairs, with_crews
from fleetmc.sim.schema import Count
from fleetmc.sim.systems.assembly import Assembly
from fleetmc.sim.systems.structure import KEYWORDS, Copies, Structure


def _name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]*", name) or name.isdecimal() or name.lower() in KEYWORDS:
        fix = "use letters, digits, _ and -, but not a number, and, or or of"
        raise InputError(f"{shown(name)} cannot name a part; {fix}")
    return name


class System(Model):
    up: str
    ageing: Literal["always", "while_up"] = "always"
    crews: Count | None = None
    part: dict[Annotated[str, AfterValidator(_name)], Annotated[Any, PlainValidator(read_part)]] = (
        Field(min_length=1)
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        with located("part"):
            enforce("parts", sum(keys.count for keys in self.part.values()), "parts")
        self.assembly()
        return self

    def graph(self) -> Graph:
        return self._assembly.outline()

    def assembly(self) -> Assembly:
        return self._assembly

    @cached_property
    def _plain(self) -> dict[str, LifeAndRepair]:
        return {name: it for name, it in self.part.items() if isinstance(it, LifeAndRepair)}

    @cached_property
    def _assembly(self) -> Assembly:
        parts, helpers, offsets = [], [], self._offsets()
        for name, keys in self.part.items():
            with located(f"part.{name}"):
                own = isinstance(keys, OwnModel)
                part, *others = keys.parts(name) if own else keys.parts(name, offsets.get(name, ()))
            parts.append(part)
            helpers += others
        with located("up"):
            structure = Structure(self.up, {it.name: Copies(it.count, it.running) for it in parts})
        if unused := [name for name in self.part if name not in structure.order]:
            fix = "name it there, or remove it"
            raise InputError(f"`up` does not use this part; {fix}", f"part.{unused[0]}")
        customers = sum(part.count for part in parts if repairs(part.process))
        crews = self.crews if self.crews and self.crews < customers else None
        parts = list(map(with_crews, parts)) if crews else parts
        return Assembly(structure, parts, helpers, crews, self.ageing == "while_up")

    def _offsets(self) -> dict[str, tuple[float, ...]]:
        """A part's copies take turns. So do single parts that have the same interval."""
        turns: dict[tuple[float, str], list[str]] = defaultdict(list)
        for name, keys in self._plain.items():
            if keys.stagger and keys.interval:
                turns[keys.interval, name if keys.count > 1 else ""] += [name] * keys.count
        found: dict[str, tuple[float, ...]] = defaultdict(tuple)
        for (interval, _), names in turns.items():
            for turn, name in enumerate(names):
                found[name] += (interval * turn / len(names),)
        return found

    def notes(self) -> list[str]:
        return list(self._notes())

    def _notes(self) -> Iterator[str]:
        for name in self._assembly.structure.in_series:
            count = self.part[name].count
            yield f"`{name}` alone means all {count} of them; write `1 of {name}` if one will do."
        for name, keys in self.part.items():
            own = keys.model.notes() if isinstance(keys, OwnModel) else _assumptions(keys)
            yield from (f"{name}: {note}" for note in own)
        scheduled = self._assembly.in_step
        if scheduled:
            yield (
                f"In the long run the schedules of {listed((it.name for it in scheduled), 6)} are "
                "taken to be out of step. Those of a new system start in step."
            )


def _assumptions(keys: LifeAndRepair) -> Iterator[str]:
    if keys.standby and keys.interval:
        yield "Only a waiting copy's failure hides, until a check or until no sound copy waits."
    if keys.shocks and not isinstance(keys.life, Exponential):
        yield "Common causes come at a constant rate, whatever the copies' ages."


MODEL = System

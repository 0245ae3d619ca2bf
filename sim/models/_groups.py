"""What the models with degradation groups share."""

from collections.abc import Sequence

from fleetmc.sim.errors import InputError
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._checks import Checked
from fleetmc.sim.schema import Probability


class Group(Checked):
    degrade_failed: Probability = 0.0


def prefix(place: int) -> str:
    return f"g{place + 1}."


def check_groups(groups: Sequence[Group], *ways_down: str) -> None:
    """Refuse too many groups, or a way down from the last one."""
    enforce("groups", len(groups), "groups")
    for key in ("degrade_failed", *ways_down):
        if value := getattr(groups[-1], key):
            problem = f"{value:g} is not allowed in the last group, which has no next; remove it"
            raise InputError(problem, f"group.{len(groups)}.{key}")


def after_failed(groups: Sequence[Group], place: int) -> dict[str, float]:
    """Where a failed unit is verified. It passes through later groups' `failed` in no time."""
    targets, moving = {}, 1.0
    for later in range(place, len(groups)):
        targets[f"{prefix(later)}verify_failed"] = moving * (1 - groups[later].degrade_failed)
        moving *= groups[later].degrade_failed
        if moving == 0:
            break
    return targets

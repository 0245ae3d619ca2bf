"""The general solver's budget. Work is counted, not timed, so no result depends on the machine.

A unit of work takes about a tenth of a microsecond.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

from fleetmc.sim.unfold import NotRegenerativeError


class OverBudgetError(NotRegenerativeError):
    """The solver might have succeeded with more work or memory."""


class Budget(NamedTuple):
    work: float
    links: float
    """Between the points of its meshes; each takes about 100 bytes."""
    excuse: str


BESIDE_A_RUN = Budget(6e7, 2e6, "solving it would hold up the run; `solve` tries for longer")
ALONE = Budget(6e8, 1.5e7, "its equations take too much work to solve to nine digits")
_FILL_PER_LINK = 3


@dataclass
class _Account:
    budget: Budget
    spent: float = 0.0


_ACCOUNT: ContextVar[_Account | None] = ContextVar("account", default=None)


@contextmanager
def within(budget: Budget) -> Iterator[None]:
    """Hold all solving in this block to the budget, unless it already has one."""
    token = _ACCOUNT.set(_ACCOUNT.get() or _Account(budget))
    try:
        yield
    finally:
        _ACCOUNT.reset(token)


def check_room(work: float, fill: float = 0.0) -> None:
    """Give up if this much work would not fit, or a matrix's factors with so many entries."""
    if (account := _ACCOUNT.get()) is None:
        return
    if account.spent + work > account.budget.work or fill > _FILL_PER_LINK * account.budget.links:
        account.spent = account.budget.work
        raise OverBudgetError(account.budget.excuse)


def spend(work: float) -> None:
    check_room(work)
    if account := _ACCOUNT.get():
        account.spent += work


def work_left() -> float:
    return account.budget.work - account.spent if (account := _ACCOUNT.get()) else ALONE.work


def most_links() -> float:
    return (account.budget if (account := _ACCOUNT.get()) else ALONE).links

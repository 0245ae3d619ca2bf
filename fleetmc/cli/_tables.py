"""Options of the commands that read a user's records."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

from fleetmc.sim.errors import InputError, shown

Text = str | None
Texts = list[str] | None
Number = float | None


def option(metavar: str, text: str, name: str = "") -> Any:
    return Option(*filter(None, [name]), metavar=metavar, help=text, show_default=False)


def column(text: str) -> Any:
    return option("COLUMN", text)


_MEANS = (
    "What a word or code in a status means: failed, running, left, interval, pass, "
    "pass-adjusted, new or skip. May be repeated."
)
FalseFailure = Annotated[Number, option("P", "The chance that a sound unit is rejected.")]
UndetectedFailure = Annotated[Number, option("P", "The chance that a failed unit passes.")]
AdjustShare = Annotated[
    Number, option("P", "The share of passes that will be adjusted; by default as recorded.")
]
Confidence = Annotated[Number, option("P", "Of the limits; 0.95 by default.")]
Adjusted = Annotated[Text, column("1 or yes where a check ended in an adjustment.")]
Failed = Annotated[Text, column("The opposite of --passed.")]
Ignore = Annotated[Texts, column("A column that plays no part. May be repeated.")]
Means = Annotated[Texts, option("WORD=MEANING", _MEANS)]
SkipBadRows = Annotated[
    bool, Option("--skip-bad-rows", help="Leave out rows that cannot be read, and list them.")
]
Decimal = Annotated[Text, option("point|comma", "The file's decimal mark.")]
Dates = Annotated[Text, option("dmy|mdy", "Whether the day or the month comes first.")]
Encoding = Annotated[Text, option("NAME", "The file's encoding, such as cp866.")]
Sheet = Annotated[Text, option("NAME|N", "The sheet of a workbook.")]
Separator = Annotated[Text, option("SIGN", "The sign between cells, or tab.")]


def pairs(texts: Texts, key: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            example = {"at": "celsius=40", "means": "Active=running"}[key]
            raise InputError(f"{shown(text)} has no =; write it as in {example}", key)
    return {name: value for name, _, value in (text.rpartition("=") for text in texts or ())}


@contextmanager
def named_as_flags(names: Collection[str]) -> Iterator[None]:
    """Have an error in one of these options name it as the command line does."""
    try:
        yield
    except InputError as error:
        if (name := error.key.partition(".")[0]) in names and not error.source:
            error.key = f"--{name.strip('_').replace('_', '-')}"
        raise

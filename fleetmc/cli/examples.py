"""`fleetmc examples`."""

from typing import Annotated

from typer import Argument

from fleetmc.bundled import data_names, example_path, examples
from fleetmc.cli import options as common
from fleetmc.display.terminal import print_json, print_table, say, write


def command(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """List the bundled scenarios, or print one to start from."""
    summaries = examples()
    if name is not None:
        path = example_path(name)
        text = path.read_text(encoding="utf-8")
        if as_json:
            print_json(
                {"name": name, "summary": summaries.get(name.removesuffix(".toml")), "text": text}
            )
        else:
            write(text)
    elif as_json:
        print_json([{"name": name, "summary": text} for name, text in summaries.items()])
    else:
        rows = (
            [name, text.partition(". ")[0].removesuffix(".")] for name, text in summaries.items()
        )
        print_table(["example", "what it shows"], rows, left=2)
        say()
        say("Run one with `fleetmc run NAME`, or copy it with `fleetmc examples NAME > mine.toml`.")
        say(f"The synthetic tables {' and '.join(data_names())} are printed the same way.")

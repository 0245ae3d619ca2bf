"""`fleetmc examples`."""

from typing import Annotated

from typer import Argument

from fleetmc.bundled import data_names, example_path, examples
from fleetmc.cli import _options as common
from fleetmc.present.document import Table
from fleetmc.present.terminal import print_block, print_json, write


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
        rows = [[name, summaries[name].partition(". ")[0].removesuffix(".")] for name in summaries]
        print_block(Table(["example", "what it shows"], rows, left=2))
        print_block()
        print_block(
            "Run one with `fleetmc run NAME`, or copy it with `fleetmc examples NAME > mine.toml`."
        )
        print_block(f"The synthetic tables {', '.join(data_names())} are printed the same way.")

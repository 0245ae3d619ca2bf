"""What `export` returns."""

from dataclasses import dataclass
from pathlib import Path

from fleetmc.analysis.record import Json
from fleetmc.present.document import Block, Document, Picture, Table
from fleetmc.present.plots.style import bar_figure
from fleetmc.present.viewable import Rows, Viewable


@dataclass(frozen=True)
class Exported(Viewable):
    """The file and the number of rows of each table that was written."""

    files: dict[str, Path]
    rows: dict[str, int]

    def to_dict(self) -> Json:
        """What `--json` prints."""
        return {
            key: {"file": str(self.files[key]), "rows": rows} for key, rows in self.rows.items()
        }

    def records(self) -> Rows:
        return [{"table": name, **row} for name, row in self.to_dict().items()]

    def view(self) -> Document:
        rows = [[name, str(file), f"{self.rows[name]:,}"] for name, file in self.files.items()]
        sizes = Picture("rows", lambda: bar_figure(self.rows, "rows", logarithmic=True))
        blocks: list[Block] = [sizes, Table(["table", "file", "rows"], rows, left=2)]
        answer = f"{sum(self.rows.values()):,} rows were written."
        return Document("fleetmc export", [answer], {"The tables": blocks})

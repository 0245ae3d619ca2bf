"""What `replay` returns."""

import numpy as np

from fleetmc.analysis.record import Json, plain
from fleetmc.analysis.studies import replay
from fleetmc.present.document import Block, Document, Picture, Table
from fleetmc.present.plots.runs import timeline_figure
from fleetmc.present.viewable import Rows, Viewable


class History(Viewable, replay.History):
    """The states that one unit enters up to the `horizon`, and when."""

    def to_dict(self) -> Json:
        """What `--json` prints."""
        return plain(self._asdict())

    def _stays(self) -> list[tuple[str, float, float]]:
        stays = np.diff(self.time, append=self.horizon).tolist()
        return list(zip(self.state, self.time.tolist(), stays, strict=True))

    def records(self) -> Rows:
        return [{"state": state, "time": time, "stay": stay} for state, time, stay in self._stays()]

    def view(self) -> Document:
        rows = [[state, f"{time:.3f}", f"{stay:.6g}"] for state, time, stay in self._stays()]
        timeline = Picture("timeline", lambda: timeline_figure([self], (), None))
        blocks: list[Block] = [timeline, Table(["state", "entered at", "stay"], rows)]
        how = "as recorded" if self.recorded else "simulated again from the seed"
        return Document("fleetmc replay", [f"Unit {self.unit}, {how}"], {"The history": blocks})

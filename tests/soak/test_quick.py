"""The first scenarios of `make soak`, bar the slowest. Chance alone fails one such set in 100."""

import pytest

from tests.soak.families import FAMILIES
from tests.soak.trial import trial

SLOW = {"instrument", "fan", "fleet", "parts_in_parallel", "two_regimes", "environment"}
QUICK = {each.__name__: number for number, each in enumerate(FAMILIES) if each.__name__ not in SLOW}


@pytest.mark.parametrize("family", QUICK)
def test_a_drawn_scenario_gets_no_confident_wrong_answer(family):
    counts, faults = trial(1, QUICK[family])
    assert faults == []
    assert counts["figures compared"] or counts["long run withheld"] or counts["unchecked"]

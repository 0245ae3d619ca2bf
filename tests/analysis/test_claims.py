import numpy as np
import pytest

import fleetmc
from fleetmc.analysis.estimation.claims import read_claim


def claim(tmp_path, content):
    (path := tmp_path / "shares.txt").write_bytes(content)
    return read_claim(path, fleetmc.load("classical").process)


@pytest.mark.parametrize(
    "content",
    [
        b"state,share\nworking,0.9061\nfailed,0.058\n",
        b"working,0.9061\nfailed,0.058\n",
        b"My shares\n\nWorking;0,9061\nFailed;0,058\n",
        b"0.9061\tworking\n0.058\tfailed\n",
        b"note,share,state\n,90.61 %,working\nx,5.8%,failed\n",
        "Состояние;Доля\r\nworking;0,9061\r\nfailed;0,058\r\n".encode("cp1251"),
        '{"working": 0.9061, "failed": 0.058}'.encode("utf-16"),
    ],
)
def test_shares_however_they_are_saved(tmp_path, content):
    found = claim(tmp_path, content)
    assert found.shares[~np.isnan(found.shares)].tolist() == [0.9061, 0.058]
    assert found.rounding == pytest.approx(5e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"working,high\nfailed,0.05\n", "'high', is not a number"),
        (b"working,0.9\nfailed,low\n", "row 2"),
        (b"working,0.9\nworking,0.05\n", "twice"),
        (b"wroking,0.9\n", "did you mean 'working'"),
        (b"0.9\n0.1\n", "two columns"),
        (b'{"working": 0.9,}', "not valid JSON"),
    ],
)
def test_faulty_shares(tmp_path, content, message):
    with pytest.raises(fleetmc.InputError, match=message):
        claim(tmp_path, content)

"""Any bytes give samples or a clear refusal, and a cut file gives only samples that it holds."""

import json

import numpy as np
import pytest

from loadlife.errors import InputError
from loadlife.tools.inspection import inspect_file
from tests.readers.building import catman, catman_channel, matlab73, uff58
from tests.readers.reading import read, saved
from tests.readers.test_binary_formats import RAMPS, rpc3
from tests.readers.test_imc import chunked_imc3, events_file, one_channel, whole_imc3
from tests.readers.test_lvm import lvm

VALUES = np.arange(1.0, 21) * 1.5
SAMPLES = {
    "catman": catman(
        catman_channel("Time", "s", np.arange(20) / 100),
        catman_channel("a", "kN", VALUES, 2),
        catman_channel("b", "kN", VALUES, 4),
    ),
    "imc2": one_channel(scale=(0.5, 1.0), ring=(20, 60)),
    "imc2 events": events_file(),
    "imc3 chunks": chunked_imc3(),
    "imc3 whole": whole_imc3(),
    "uff": uff58("a", VALUES) + uff58("b", VALUES, times=VALUES, double=True),
    "uff binary": uff58("a", VALUES, order=">") + uff58("b", VALUES, times=VALUES, order="<"),
    "rpc3": rpc3(RAMPS),
    "lvm": lvm("0\t1.5\t3\n0.5\t2.5\t\n", names="a\tb", Delta_X="0.5\t2", X0="0\t0").encode(),
}
TROUBLE = [b"\0", b"\xff" * 4, b"\xff\xff\xff\x7f", b"9" * 12, b"-1", b"nan", b"1e999", b",", b"\n"]


def garbled(data, random):
    data = bytearray(data)
    # Most of a header may be padding, so the bytes that hold something are hit more often.
    weights = np.where(np.isin(np.frombuffer(data, np.uint8), (0, 32)), 0.1, 1)
    for at in random.choice(len(data), random.integers(1, 4), p=weights / weights.sum()):
        new = TROUBLE[random.integers(len(TROUBLE))] if random.random() < 0.5 else random.bytes(1)
        data[at : at + random.choice([len(new), len(new), 0, 1])] = new
    return bytes(data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_garbled_bytes_give_samples_or_a_refusal(tmp_path, name):
    random, outcomes = np.random.default_rng(list(name.encode())), set()
    for _ in range(120):
        try:
            found = inspect_file(saved(tmp_path, garbled(SAMPLES[name], random), "a.dat"))
        except InputError as error:
            assert str(error).startswith("a.dat") and error.problems[0].fix
            outcomes.add("refused")
        else:
            assert found["rows"] < 1000 and json.dumps(found, allow_nan=False)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("name", sorted(SAMPLES.keys() - {"lvm"}))
def test_a_cut_file_gives_only_its_own_samples_and_says_so(tmp_path, name):
    data = SAMPLES[name]
    whole = read(saved(tmp_path, data))
    for size in range(len(data) - 1, 40, -(len(data) // 90 | 1)):
        try:
            found = read(saved(tmp_path, data[:size]), format=whole.source.format)
        except InputError:
            continue
        for column, values in found.values.items():
            held = [value for value in values if value is not None]
            assert held == whole.values[column][: len(held)], size
        # A universal file that is cut between two datasets is a whole one.
        is_whole = all(values == whole.values[column] for column, values in found.values.items())
        assert is_whole or "truncated.file" in found.warnings, size


def test_a_cut_hdf5_file_is_refused(tmp_path):
    path = matlab73(tmp_path / "a.mat", {"a": VALUES})
    with pytest.raises(InputError, match="cut off"):
        read(saved(tmp_path, path.read_bytes()[:-50]))


def test_too_many_channels_are_refused(tmp_path):
    with pytest.raises(InputError, match="limit is 5000"):
        read(saved(tmp_path, catman(*5001 * [catman_channel("a", "N", [1])])))

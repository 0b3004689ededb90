"""A batch on disk is the batch that was saved, or is known to be damaged."""

import numpy as np
import pytest

from simtest.study.store.batch import Batch
from simtest.study.store.batch_files import BatchStore
from simtest.study.store.transpose import c_ordered

KEY, PART = ("own", "biomass", "estimate"), range(301)


@pytest.fixture
def stored(tmp_path):
    store = BatchStore(tmp_path, "run", len(PART), len(PART))
    table = np.random.default_rng(1).lognormal(size=(len(PART), 7))
    store.save(PART, Batch({KEY: table}, data={"truth": b"year\n1990\n"}))
    assert store.is_whole(PART)
    return store, next(tmp_path.iterdir())


def test_a_changed_bit_or_a_lost_end_is_found_anywhere(stored):
    store, path = stored
    whole = path.read_bytes()
    header = whole.index(b"\n") + 1
    for at in [*range(header), *range(header, len(whole), 211), *range(-20, 0)]:
        damaged = bytearray(whole)
        damaged[at] ^= 1 << at % 8
        for contents in (damaged, whole[:at]):
            path.write_bytes(contents)
            assert not store.is_whole(PART), at


@pytest.mark.parametrize(("apart", "count"), [(1, 1), (512, 1), (512, 512), (2050, 1)])
def test_values_that_have_changed_places_are_found(stored, apart, count):
    store, path = stored
    contents = bytearray(path.read_bytes())
    start = contents.index(b"\n") + 1
    one, other = (slice(start + 8 * at, start + 8 * (at + count)) for at in (0, apart))
    contents[one], contents[other] = contents[other], contents[one]
    path.write_bytes(contents)
    assert not store.is_whole(PART)


@pytest.mark.parametrize("shape", [(29, 4093), (4093, 29), (3, 5)])
def test_a_table_is_turned_whatever_its_shape(shape):
    table = np.random.default_rng(2).random(shape)
    turned = c_ordered(table.T)
    assert turned.flags.c_contiguous
    np.testing.assert_array_equal(turned, table.T)

import pytest

from simtest.engine.batches import Workers


@pytest.mark.parametrize("jobs", [1, 3])
def test_items_are_taken_only_as_workers_come_free(jobs):
    kept, ahead = [], []

    def items():
        for item in range(2000):
            ahead.append(item - len(kept))
            yield item

    Workers(jobs).each(lambda item: -item, items(), lambda *pair: kept.append(pair))
    assert sorted(kept) == [(item, -item) for item in range(2000)]
    assert max(ahead) <= 4 * jobs


@pytest.mark.parametrize("jobs", [1, 3])
def test_an_error_in_making_the_items_is_raised(jobs):
    def items():
        yield from range(100)
        raise LookupError

    with pytest.raises(LookupError):
        Workers(jobs).each(str, items(), lambda *pair: None)

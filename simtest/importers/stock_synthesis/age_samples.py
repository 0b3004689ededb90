"""The age samples of a Stock Synthesis data file, and the yearly compositions that they make."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simtest.data.ages.compositions import Compositions
from simtest.engine.arrays import Bools, Floats, Ints
from simtest.files.limits import MAX_AGES, MAX_SAMPLE_SIZE
from simtest.importers.stock_synthesis.data_head import (
    DataHead,
    read_discarders,
    read_head,
    read_index_settings,
)
from simtest.importers.stock_synthesis.values import END_OF_LIST, ValueStream

_MOST_BINS = 10_000
_MALES, _BOTH_SEXES, _DISCARDS = 2, 3, 1


class AgeSample(NamedTuple):
    """One row of age composition, with its sexes added."""

    year: int
    fleet: int  # negative if the row is switched off
    size: float
    shares: Floats  # by bin, at any scale
    partition: int = 0
    lengths: tuple[float, float] = (-1.0, -1.0)  # the range that was sampled
    in_super_period: bool = False


@dataclass(frozen=True)
class AgeSamples:
    """All of a model's samples."""

    bins: Floats  # the youngest age of each
    samples: list[AgeSample]


def samples_in_file(text: str, path: Path) -> tuple[DataHead, AgeSamples]:
    """A data file's head and its samples, without the rest."""
    values, head = read_head(text, path)
    _skip_list(values, "catches", 5)
    read_index_settings(values, head.fleets)
    _skip_list(values, "indices", 5)
    return head, read_age_samples(values, head, bool(read_discarders(values, head.fleets)))


def read_age_samples(values: ValueStream, head: DataHead, has_discards: bool) -> AgeSamples:
    """Read on from the rows of discards, past the mean weights and the lengths."""
    fleets, sexes = len(head.fleets), head.sexes
    if has_discards:
        _skip_list(values, "discards", 5)
    if values.whole("the flag for mean body sizes", 0, 1):
        values.number("the degrees of freedom of mean body sizes")
        _skip_list(values, "mean body sizes", None)
    method = values.whole("the method of length bins", 1, 3)
    if method > 1:
        count = 3 if method == 2 else values.whole("the number of length bins", 1, _MOST_BINS)
        _numbers(values, "a length bin", count)
    if use := values.whole("the flag for length compositions", 0, 2):
        if use == 1:
            _skip_controls(values, fleets)
        else:
            _skip_list(values, "the controls of length compositions", None)
        count = values.whole("the number of length bins", 1, _MOST_BINS)
        _numbers(values, "a length bin", count)
        _skip_list(values, "length compositions", 6 + sexes * count)
    count = values.whole("the number of age bins", -MAX_AGES, MAX_AGES)
    bins = _numbers(values, "an age bin", abs(count))
    if not count:
        return AgeSamples(bins, [])
    keys = values.whole("the number of ageing errors", 0, _MOST_BINS)
    _numbers(values, "an ageing error", 2 * keys * (head.oldest_age + 1))
    if count > 0:
        _skip_controls(values, fleets)
    else:
        _skip_list(values, "the controls of age compositions", None)
    values.whole("the method of lengths in age compositions", 1, 3)
    samples, open_periods = [], set[int]()
    while (
        year := values.whole("the year of an age composition", END_OF_LIST, 9999)
    ) != END_OF_LIST:
        month = values.number("the month of an age composition", -1013, 1013)
        fleet = values.whole("the fleet of an age composition", -fleets, fleets)
        sex = values.whole("the sex of an age composition", 0, 3)
        partition, _, shortest, longest, size = _numbers(values, "an age composition's setting", 5)
        by_sex = _numbers(values, "an age composition", sexes * len(bins)).reshape(sexes, -1)
        shares = by_sex.sum(axis=0) if sex == _BOTH_SEXES else by_sex[-1 if sex == _MALES else 0]
        if month < 0:
            open_periods ^= {abs(fleet)}
        is_pooled = month < 0 or abs(fleet) in open_periods
        row = (size, shares.clip(0), int(partition), (shortest, longest), is_pooled)
        samples.append(AgeSample(year, fleet, *row))
    return AgeSamples(bins, samples)


def _numbers(values: ValueStream, what: str, count: int) -> Floats:
    return np.array([values.number(what) for _ in range(count)])


def _skip_controls(values: ValueStream, fleets: int) -> None:
    """Early releases of 3.30 have six for each fleet, and later ones seven."""
    for _ in range(fleets):
        _numbers(values, "a control of compositions", 6)
        if values.line_goes_on():
            values.number("the least size of a sample")


def _skip_list(values: ValueStream, what: str, width: int | None) -> None:
    """With no width, which differs between releases, a row is a line."""
    first = 0.0
    while first > END_OF_LIST:
        first = values.number(f"a row of {what}")
        if width is not None and first > END_OF_LIST:
            _numbers(values, f"a value of {what}", width - 1)
        else:
            while values.line_goes_on():
                values.word(f"a value of {what}")


def of_all_lengths(samples: Sequence[AgeSample]) -> Bools:
    """Which samples are not conditional on length. A range is in bins, or in lengths."""
    shortest, longest = np.array([sample.lengths for sample in samples]).reshape(-1, 2).T
    reaches_top = (longest <= 0) | (longest >= 0.8 * longest.max(initial=0))
    return np.asarray(reaches_top & (shortest <= np.maximum(longest / 2, longest <= 0)))


def yearly_compositions(
    found: AgeSamples, sources: Mapping[int, str], years: Ints, ages: Ints, notes: list[str]
) -> dict[str, Compositions]:
    """Each source's samples, added up by year. `sources` names them by their fleets' numbers."""
    if len(found.bins) < 2:
        return {}
    # After a bin that is wider than a year, all older fish are counted together.
    gaps = np.flatnonzero(np.diff(found.bins) != 1)
    oldest = min(found.bins[gaps[0]] if len(gaps) else found.bins[-1], ages[-1])
    counted = np.clip(found.bins, ages[0], oldest).astype(np.int64)
    own_ages = np.arange(counted.min(), counted.max() + 1)
    counts = {name: np.zeros((len(years), len(own_ages))) for name in sources.values()}
    left_out: Counter[str] = Counter()
    for sample, is_whole in zip(found.samples, of_all_lengths(found.samples), strict=True):
        checks = {
            "that the assessment does not fit": sample.fleet < 0 or sample.year not in years,
            "of ages at a given length": not is_whole,
            "of a fleet that has no catch or index here": sample.fleet not in sources,
            "of discards alone": sample.partition == _DISCARDS,
            "in a super-period": sample.in_super_period,
            "with no fish": not (sample.size > 0 and sample.shares.sum() > 0),
            "with one age": len(own_ages) < 2,
        }
        if why := next((why for why, applies in checks.items() if applies), None):
            left_out[why] += 1
            continue
        row = counts[sources[sample.fleet]][sample.year - years[0]]
        np.add.at(row, counted - own_ages[0], sample.size * sample.shares / sample.shares.sum())
    notes += [f"Left out: {count:,} age sample(s) {why}." for why, count in left_out.items()]
    compositions = {}
    for name, table in counts.items():
        sizes = table.sum(axis=1)
        if sizes.any() and (np.abs(sizes[sizes > 0] - 1) < 0.05).all():
            notes.append(f"Left out: the age samples of {name}, whose sizes are all 1.")
        elif sizes.any():
            table *= np.minimum(0.999 * MAX_SAMPLE_SIZE / sizes.clip(1), 1.0)[:, None]
            compositions[name] = Compositions(years[sizes > 0], own_ages, table[None, sizes > 0])
    return compositions

"""The page's figures are printed by our own code; matplotlib's drawing is its slow twin."""

import io

import numpy as np
import pytest
from PIL import Image

from simtest.report.kit import marks
from simtest.report.kit.canvas import add_legend, panels
from simtest.report.kit.printing import printed
from simtest.report.kit.style import house_style, plain, plain_names
from simtest.report.kit.ticks import log_scale, named_axis

LONG = "Western Baltic spring-spawning herring, rule no. {} of the workshop of 2024 in Copenhagen"


@pytest.fixture(autouse=True)
def style():
    with house_style():
        yield


def grey(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("L"), dtype=int)


def beyond(ink, other, reach):
    """How many pixels of `ink` have no pixel of `other` within `reach`."""
    near = np.lib.stride_tricks.sliding_window_view(np.pad(other, reach), (2 * reach + 1,) * 2)
    return int((~near[ink].any(axis=(1, 2))).sum())


def test_a_printed_figure_is_what_matplotlib_draws_in_the_same_places():
    figure, grid = panels(["first", "second", "third\nof four", ""], "Year", share_y="row")
    years = np.arange(1990, 2020)
    for at, axes in enumerate(grid):
        values = 1000 * 1.1 ** (years - 1990 + 5 * at)
        marks.line(axes, years, values, **marks.line_style(at))
        marks.band(axes, years, 0.7 * values, 1.4 * values)
        marks.error_bars(axes, years[::5], values[::5], 0.1 * values[::5], marks.RED)
    log_scale(grid[2], "y", 100)
    picture = printed(figure)
    figure.hand_over()
    figure.set_layout_engine("none")
    ours, theirs = grey(picture.png), grey(figure.png())
    assert ours.shape == theirs.shape == (picture.height, picture.width)
    for axes in grid:
        x0, y0, x1, y1 = axes.bbox.extents.astype(int)
        inside = np.s_[picture.height - y1 + 2 : picture.height - y0 - 2, x0 + 2 : x1 - 2]
        assert np.abs(ours[inside] - theirs[inside]).max() <= 8
    # Texts may stand a few pixels apart, but none is missing or astray.
    assert beyond(ours < 128, theirs < 200, 9) == beyond(theirs < 128, ours < 200, 9) == 0
    assert (ours < 128).sum() == pytest.approx((theirs < 128).sum(), rel=0.05)


def test_a_user_can_still_restyle_a_figure():
    figure, (axes,) = panels(["title"], "Year", "Biomass")
    marks.line(axes, [1990, 2000], [1, 2], "Truth")
    add_legend(figure, [axes])
    figure.hand_over()
    axes.tick_params(labelsize=20)
    axes.grid(False)
    figure.png()
    ticks = axes.yaxis.get_major_ticks()
    assert {(tick.label1.get_size(), tick.gridline.get_visible()) for tick in ticks} == {
        (20, False)
    }
    assert axes.get_tightbbox().x0 >= 0 and figure.legends[0].texts[0].get_text() == "Truth"


def test_a_band_stops_at_a_gap_and_widens_the_scale():
    _, (axes,) = panels([""])
    marks.line(axes, range(5), [2] * 5)
    marks.band(axes, range(5), [1, 1, np.nan, 0, 0], [3, 3, 3, 9, 9])
    corners = [path.get_extents().extents.tolist() for path in axes.collections[0].get_paths()]
    assert corners == [[0, 1, 1, 3], [3, 0, 4, 9]] and axes.get_ylim()[1] > 9


def test_long_names_and_large_numbers_stay_on_the_figure_and_apart():
    names = [LONG.format(at) + "W" * 40 for at in range(6)]
    figure, grid = panels(names, "W" * 60, "W" * 200)
    for axes, name in zip(grid, names, strict=True):
        marks.line(axes, [0, 9e6], [0, 9e6], name)
    add_legend(figure, grid)
    image = grey(printed(figure).png)
    assert min(image[[0, -1]].min(), image[:, [0, -1]].min()) == 255
    assert len(figure.legend_grid.entries) == 6
    for axes in grid:
        assert axes.bbox.width > 150 and axes.bbox.height > 150
        boxes = [text.get_window_extent() for text in axes.get_xticklabels()]
        assert boxes and not any(box.count_overlaps(boxes) > 1 for box in boxes)


def test_names_that_differ_only_in_their_middle_are_told_apart():
    names = [LONG.format(at) for at in range(3)]
    assert len({plain(name, 20, 2) for name in names}) == 1
    assert len(set(plain_names(names, 20, 2))) == 3


def test_a_key_is_broken_at_its_joints():
    assert plain("projection.recruitment.sigma=0.25", 15) == "projection.\nrecruitment.\nsigma=0.25"


def test_swept_names_are_whole():
    _, (axes,) = panels([""])
    names = ["lognormal", "ricker", "beverton_holt", "hockey_stick"]
    named_axis(axes, names, 39)
    assert [text.get_text().strip() for text in axes.get_xticklabels()] == names

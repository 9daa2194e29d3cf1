import re

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

from tests.browser import measure
from uq.report.page import Page, Section, Table
from uq.report.style import _SETTINGS, legend_below, new_figure, styled


def test_a_sortable_table_sorts_numbers_as_numbers_with_gaps_last(tmp_path):
    frame = pd.DataFrame({"stock": list("abcd"), "msy": [2e6, np.nan, 30.0, 4.0]})
    page = Page("Stocks", "", [], [Section("All", [Table(frame, "", sortable=True)])])
    (tmp_path / "page.html").write_text(page.to_html(), "utf-8")
    click_twice = """[1, 2].map(() => {
      page.querySelectorAll("th button")[1].click();
      return [...page.querySelector("tbody").rows].map((row) => row.cells[0].textContent).join("");
    })"""
    assert measure(tmp_path / "page.html", 800, tmp_path, click_twice) == ["dcab", "acdb"]


def test_a_command_is_set_as_code_and_other_text_stays_text():
    html = Page("Stock", "", ["Try `uq mse` on `<b>cod</b>`."], []).to_html()
    assert "<p>Try <code>uq mse</code> on `&lt;b&gt;cod&lt;/b&gt;`.</p>" in html


def test_a_figure_is_repeatable_and_leaves_the_users_settings_alone():
    @styled
    def draw():
        figure, axes = new_figure()
        axes.semilogy([1, 2], [1e-9, 1e7])
        axes.set_xlabel("$\\nonsense{$ 鱈")
        return figure

    before = dict(mpl.rcParams)
    assert draw().to_svg() == draw().to_svg()
    assert dict(mpl.rcParams) == before


@styled
def labelled(label):
    figure, axes = new_figure()
    axes.barh([label, "other"], [1e5, 2e5], label="Bars")
    axes.set(xlabel="Size", ylabel="Series")
    axes.set_title("Title")
    legend_below(figure)
    return figure


def test_a_letter_that_the_font_lacks_comes_from_another_or_is_left_to_the_browser():
    # Of the fonts that come with matplotlib, only STIX has this letter.
    borrowed = labelled("\N{MATHEMATICAL SCRIPT CAPITAL A}").to_svg().decode()
    assert "LastResort" not in borrowed and "<text" not in borrowed
    assert len(set(re.findall(r'<path id="([A-Za-z]+)-', borrowed))) == 2
    assert "\U0003134a" in labelled("\U0003134a").to_svg().decode().partition("<text")[2]


def test_the_margins_hold_every_label_and_waste_no_room():
    figure = labelled("A rather long name")
    figure.to_svg()
    (axes,), (legend,) = figure.axes, figure.legends
    box = axes.get_tightbbox()
    assert 0 <= box.x0 < 15 and 0 <= figure.bbox.x1 - box.x1 < 30
    assert 0 <= figure.bbox.y1 - box.y1 < 15
    assert 0 <= box.y0 - legend.get_window_extent().y1 < 15


@pytest.mark.parametrize("top", [13, 14.8, 17])
def test_the_axis_label_clears_the_ticks_that_the_final_panel_has(top):
    @styled
    def draw():
        figure, axes = new_figure()
        axes.plot([0, 1], [0, top], label="A legend\nof two lines")
        axes.set(xlabel="Risk", ylabel="Yield")
        legend_below(figure)
        return figure

    figure = draw()
    figure.to_svg()
    axis = figure.axes[0].yaxis
    # How many ticks there are depends on the style's font size.
    with mpl.rc_context(_SETTINGS):
        ticks = [each.get_window_extent().x0 for each in axis.get_majorticklabels()[1:-1]]
    assert axis.label.get_window_extent().x1 < min(ticks) - 2

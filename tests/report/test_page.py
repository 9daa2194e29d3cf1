import matplotlib as mpl
import numpy as np
import pandas as pd

from tests.browser import measure
from uq.report.page import Page, Section, Table
from uq.report.style import new_figure, styled


def test_a_sortable_table_sorts_numbers_as_numbers_with_gaps_last(tmp_path):
    frame = pd.DataFrame({"stock": list("abcd"), "msy": [2e6, np.nan, 30.0, 4.0]})
    page = Page("Stocks", "", [], [Section("All", [Table(frame, "", sortable=True)])])
    (tmp_path / "page.html").write_text(page.to_html(), "utf-8")
    click_twice = """[1, 2].map(() => {
      page.querySelectorAll("th button")[1].click();
      return [...page.querySelector("tbody").rows].map((row) => row.cells[0].textContent).join("");
    })"""
    assert measure(tmp_path / "page.html", 800, tmp_path, click_twice) == ["dcab", "acdb"]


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

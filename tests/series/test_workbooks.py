import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import uq
from tests.series.samples import BIOMASS, CATCH, YEARS, assert_is_sample
from uq import limits
from uq.series import read_table

FRAME = pd.DataFrame({"Year": YEARS, "Catch": CATCH, "Biomass": BIOMASS})


def workbook(path, **sheets):
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return path


def rewritten(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    members[member] = members[member].replace(old, new, 1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_the_sheet_with_data_is_found(tmp_path, ending):
    cover = pd.DataFrame({"About": ["Catch by year", "Ask us"]})
    assert_is_sample(uq.read_series(workbook(tmp_path / f"a.{ending}", Cover=cover, Data=FRAME)))


def test_old_excel_whatever_its_name(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for (row, column), value in np.ndenumerate(np.vstack([FRAME.columns, FRAME.fillna(-999)])):
        sheet.write(row, column, value)
    book.save(tmp_path / "a.csv")
    assert_is_sample(uq.read_series(tmp_path / "a.csv"))


def test_typed_cells_are_never_ambiguous(tmp_path):
    dates = [datetime.date(year, 1, 1) for year in YEARS]
    path = workbook(tmp_path / "a.xlsx", Data=FRAME.assign(Year=dates, Catch=1.234, Biomass=9.876))
    assert uq.read_series(path).to_frame().iloc[0].tolist() == [2001, 1.234, 9.876]


def test_sheets_are_listed_chosen_and_joined(tmp_path):
    sheets = {"All": FRAME, "C": FRAME[["Year", "Catch"]], "B": FRAME[["Year", "Biomass"]]}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(uq.InputError, match=r"'All', 'C', 'B'.*--sheet"):
        uq.read_series(path)
    with pytest.raises(uq.InputError, match="Did you mean 'All'"):
        uq.read_series(path, sheet="Alll")
    assert_is_sample(uq.read_series(path, sheet="all"))
    assert_is_sample(uq.read_series(path, sheet=["C", "B"]))


def test_rows_keep_the_numbers_of_the_sheet(tmp_path):
    table = read_table(workbook(tmp_path / "a.xlsx", Data=FRAME), expected={"year"})
    assert table.place(table.cells.index[0]) == "a.xlsx, sheet 'Data', row 4"
    np.testing.assert_array_equal(table.numbers(table.find("catch")), CATCH)


def test_workbook_that_unpacks_too_far_is_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", Data=FRAME)
    rewritten(path, "xl/worksheets/sheet1.xml", b"<sheetData>", b"<sheetData>" + b" " * 2_000_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(uq.InputError, match=r"unpacked size.*past the limit"):
        uq.read_series(path)


def test_one_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(uq.InputError, match=r"number of cells.*past the limit"):
        uq.read_series(tmp_path / "a.xlsx")


def test_rows_repeated_without_end_are_refused(tmp_path):
    path = workbook(tmp_path / "a.ods", Data=FRAME)
    repeated = b'<table:table-row table:number-rows-repeated="900000000">'
    with pytest.raises(uq.InputError, match=r"number of rows.*past the limit"):
        uq.read_series(rewritten(path, "content.xml", b"<table:table-row>", repeated))


def with_cell(path, cell, value):
    book = openpyxl.load_workbook(workbook(path, Data=FRAME))
    book.active[cell] = value
    book.save(path)
    return path


@pytest.mark.parametrize("value", ["#DIV/0!", "#REF!", "#NAME?", "=D6/2"])
def test_a_formula_with_no_result_is_a_gap_with_a_warning(tmp_path, value):
    with pytest.warns(uq.DataWarning, match="row 7: a formula in 'Biomass' has no result"):
        assert_is_sample(uq.read_series(with_cell(tmp_path / "a.xlsx", "D7", value)))


def test_a_formula_that_gives_no_value_on_purpose_is_a_plain_gap(tmp_path):
    path = with_cell(tmp_path / "a.xlsx", "D7", "#N/A")
    assert_is_sample(uq.read_series(path))
    empty = b't="str"><f>IF(TRUE,"",1)</f><v></v>'
    rewritten(path, "xl/worksheets/sheet1.xml", b't="e"><v>#N/A</v>', empty)
    assert_is_sample(uq.read_series(path))


def test_a_failed_year_is_refused(tmp_path):
    with pytest.raises(uq.InputError, match="row 9: 'Year' is '#REF!'"):
        uq.read_series(
            with_cell(tmp_path / "a.xlsx", "B9", "#REF!"),
            columns={"catch": "Biomass", "index": "Catch"},
        )


def test_a_failed_formula_as_libreoffice_saves_it(tmp_path):
    path = workbook(tmp_path / "a.ods", Data=FRAME.astype(object).fillna({"Biomass": "#DIV/0!"}))
    saved = (
        b' office:string-value="" calcext:value-type="error" '
        b'xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    )
    rewritten(path, "content.xml", b' office:string-value="#DIV/0!"', saved)
    with pytest.warns(uq.DataWarning, match="row 7: a formula in 'Biomass' has no result"):
        assert_is_sample(uq.read_series(path))


def test_a_failed_formula_in_old_excel(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for (row, column), value in np.ndenumerate(np.vstack([FRAME.columns, FRAME.fillna(-999)])):
        sheet.write(row, column, value)
    sheet.row(4).set_cell_error(2, "#DIV/0!")
    book.save(tmp_path / "a.xls")
    with pytest.warns(uq.DataWarning, match="has formulas that failed"):
        assert_is_sample(uq.read_series(tmp_path / "a.xls"))

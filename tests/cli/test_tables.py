"""`xthermo apply` on tables: however one is saved it gives the same numbers, or a message that names the flag."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import xthermo as xt
from tests.helpers import labelled
from xthermo.cli import main
from xthermo.io.tables import numerals, table

P, T = labelled([1.5, 12.25, 0.125], units="GPa"), labelled([1200, 1450.5, 25], units="degC")
PLAIN = "sample,P (GPa),T (°C)\nÅre,1.5,1200\nB2,12.25,1450.5\n007,0.125,25\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
BODY = PLAIN.partition("\n")[2]


def density(material="slb2011:periclase", **amounts):
    return xt.properties(material, P, T, **amounts)["density"].values


def workbook(*rows, others=()):
    book = openpyxl.Workbook()
    for sheet, own in ((book.active, rows), *((book.create_sheet(name), own) for name, own in others)):
        for row in own:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


ROWS = [["sample", "P (GPa)", "T (°C)"], ["Åre", 1.5, 1200], ["B2", 12.25, 1450.5], ["007", 0.125, 25]]
SAVED = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")},
    "cp850": PLAIN.encode("cp850"),
    "shift-jis": PLAIN.replace("Å", "試").replace("°C", "℃").encode("cp932"),
    "stray byte": PLAIN.encode().replace(b"B2", b"B\xe9"),
    "windows lines": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac lines": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "blanks": "# " + PLAIN.replace(",", "   "),
    "blanks after commas": PLAIN.replace(",", ", "),
    "markdown": "```\n| P (GPa) | T (°C) |\n|---|---|\n| 1.5 | 1200 |\n| 12.25 | 1450.5 |\n| 0.125 | 25 |\n```\n",
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": 'P (GPa),T (°C)\n"1,5",1200\n"12,25","1450,5"\n"0,125",25\n',
    "three decimals": "P (GPa);T (°C)\n1,500;1200,0\n12,250;1450,5\n0,125;25,0\n",
    "thousands": 'P (GPa),T (°C)\n1.5,"1,200"\n12.25,"1,450.5"\n0.125,25\n',
    "european thousands": "P (GPa);T (°C)\n1,5;1.200\n12,25;1.450,5\n0,125;25\n",
    "written numbers": "P (GPa),T (°C)\n1.5(2),1\u202f200\n1.225D+01,1450.5 ± 10\n+.125,２５\n",
    "units in cells": "P,T\n1.5 GPa,1200°C\n122.5 kbar,1450.5 °C\n0.125 GPa,298.15 K\n",
    "title": "Pressure, temperature and time of 3 runs\nTemperature;300\n\n;;\n" + EUROPEAN,
    "blank rows and remarks": PLAIN.replace("\nB2", "\n,,\n\n# P, T from the log\nB2") + "\nSource: lab book\n",
    "row of units": "sample,Pressure,Temperature\n-,[GPa],deg C\n" + BODY,
    "repeated header": PLAIN.replace("\nB2", "\nsample,P (GPa),T (°C)\nB2"),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "time and errors": "t (s),P (GPa),P err (GPa),T (°C)\n1,1.5,0,1200\n2,12.25,0,1450.5\n3,0.125,0,25\n",
    **{
        header: f"sample,{header}\n{BODY}"
        for header in ("pressure_GPa,temperature_degC", "P/GPa,T/ºC", "PRESSURE [GPA],Temp. (C)", "P in GPa,T°C")
    },
    "workbook": workbook(*ROWS),
    "workbook with a title": workbook(["Runs of 2024"], [], *([None, *row] for row in ROWS)),
    "workbook with notes first": workbook(["Read me"], others=[("runs", ROWS)]),
    "workbook with text numbers": workbook(ROWS[0], ["a", "1,5", 1200], ["b", 12.25, "1450,5"], ["c", 0.125, "25"]),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_same_table_saved_in_any_way_gives_the_same_numbers(way, applied):
    np.testing.assert_allclose(applied(SAVED[way])["density"], density(), rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "named", "flags"),
    [
        ("P,T (K)\n1.5,1500\n", ("'P'", "--pressure-unit"), "--pressure-unit GPa"),
        ("P (mb),T (K)\n0.015,1500\n", ("'P (mb)'", "--pressure-unit"), "--pressure-unit Mbar"),
        ("P (GPa),T (K)\nkbar,K\n1.5,1500\n", ("'P (GPa)'", "--pressure-unit"), "--pressure-unit GPa"),
        ("P (GPa),Pressure (kbar),T (K)\n9,15,1500\n", ("'Pressure (kbar)'", "--pressure"), "-P Pressure"),
        ("P (GPa),P (GPa),T (K)\n9,1.5,1500\n", ("'P (GPa)'", "--pressure"), "-P '#2'"),
        ("load (GPa),T (K)\n1.5,1500\n", ("--pressure 'load (GPa)'",), "-P load"),
        ("T (K)\n1500\n", ("--pressure '1 bar'",), "-P '15 kb'"),
        ('P (GPa),T (K)\n1.5,"1,500"\n', ("'T (K)'", "'1,500' on line 2", "--decimal"), "--decimal ."),
        ('P (GPa),T (K),runs\n1.5,"1,500","3,4"\n', ("'T (K)'", "--decimal"), "--decimal ."),
        ("P (GPa);T (K)\n1,500;1500\n", ("'P (GPa)'", "--decimal"), "--decimal ,"),
        ("P (GPa);T (K)\n1,5;1.500\n", ("'T (K)'", "--decimal"), "--decimal ,"),
        (
            workbook(*ROWS, others=[("hot", [["P (GPa)", "T (K)"], [1.5, 1500]])]),
            ("'Sheet' and 'hot'", "--sheet"),
            "--sheet hot",
        ),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else None,
)
def test_an_ambiguous_table_names_the_column_and_the_flag(content, named, flags, applied, refusal):
    expected = xt.properties("slb2011:periclase", "1.5 GPa", "1500 K")["density"].item()
    np.testing.assert_allclose(applied(content, flags)["density"], [expected], rtol=1e-12)
    message = refusal("apply in.csv -m slb2011:periclase -o refused.csv")
    assert all(part in message for part in named), message


@pytest.mark.parametrize(
    "row",
    [
        "x,abc,300",
        "x,,300",
        "x,n/a,300",
        "x,-999,300",
        "x,1,9.96921e36",
        "x,1,7777",
        "x,<1,300",
        "x,#DIV/0!,300",
        "x,1_0,300",
        "x,1\x000,300",
        "x,1 K,300",
        "x,1",
        "a,1,5,300",
        'x,"1,5",300',
    ],
)
def test_a_bad_cell_costs_only_its_own_row(row, applied):
    written = applied(PLAIN.replace("\nB2", f"\n{row}\nB2"), "--missing 7777")
    assert written["status"].tolist() == [0, 1, 0, 0]
    np.testing.assert_allclose(written["density"], np.insert(density(), 1, np.nan), rtol=1e-12)
    assert "1 of 4 points" in written.attrs["stderr"]


def test_a_missing_cell_between_blanks_does_not_shift_its_row(applied):
    written = applied("run P(GPa) T(K) V\n1 5 300 11\n2 300 12\n3 6 300 13\n")
    assert written["status"].tolist() == [0, 1, 0]
    assert "line 3" in written.attrs["stderr"]


def test_text_stays_text(applied):
    notes = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", "007", "-1.50", "3,4", 'two\nlines, "quoted"', "Åre", "-"]
    csv.writer(content := io.StringIO()).writerows([["=name", "P (GPa)", "T (K)"], *([n, 1, 300] for n in notes)])
    applied(content.getvalue())
    with open("out.csv", encoding="utf-8-sig", newline="") as file:  # noqa: PTH123
        written = [row[0] for row in csv.reader(file)]
    assert written == ["'=name", *(f"'{note}" for note in notes[:5]), *notes[5:]]


def test_headers_stay_as_they_are_unless_a_result_has_the_same(applied):
    written = applied("row,pressure,T (K),density (kg/m^3)\n1,5,300,3700\n2,x,300,3700\n", "--pressure-unit GPa")
    assert list(written) == ["row", "pressure", "T (K)", "density_input (kg/m^3)", "density", "status"]


def test_decimal_commas_become_points(applied):
    assert applied("P (GPa);T (K);V\n1,5;300;11,25\n").iloc[0, :3].tolist() == [1.5, 300, 11.25]


def test_netcdf_keeps_the_columns_and_computes_itself_again(run, tmp_path):
    text = "sample;pressure (kb);T (K);density;run\nÅre;15;300;3,61;1\n007;bad;400;3,62;2\n"
    (tmp_path / "in.csv").write_text(text, "utf-8")
    run("apply in.csv -m slb2011:periclase --float32 -o out.nc")
    ds = xr.load_dataset("out.nc")
    kept = {name: ds[name].values.tolist() for name in ("sample", "pressure_kb", "density_input", "run")}
    assert kept == {
        "sample": ["Åre", "007"],
        "pressure_kb": ["15", "bad"],
        "density_input": [3.61, 3.62],
        "run": [1, 2],
    }
    np.testing.assert_allclose(ds.thermo.properties()["density"], ds["density"], rtol=1e-7)  # float32


X = labelled([0.1, 0.25, 0.0])


@pytest.mark.parametrize(
    ("header", "cells", "flags"),
    [
        ("fo,fayalite", ["0.9,0.1", "0.75,0.25", "1,0"], ""),
        ("X(Fa),x_fo", ["0.1,0.9", "0.25,0.75", "0,1"], ""),
        ("Fo (mol%),Fa (mol%)", ["90,10", "75,25", "100,0"], ""),
        ("fo,fa", ["90%,10%", "75%,25%", "100%,0%"], ""),
        ("fo,fa", ["90,10", "75,25", "100,0"], "--fraction-unit %"),
        ("Mg# (%),fo", ["90,0", "75,0", "100,0"], "--composition fo=Mg#,fa=rest"),
    ],
)
def test_a_composition_in_columns(header, cells, flags, applied):
    content = "".join(f"{line},{own}\n" for line, own in zip(PLAIN.splitlines(), [header, *cells], strict=True))
    expected = density("slb2011:olivine", composition={"fo": 1 - X, "fa": X})
    np.testing.assert_allclose(applied(content, flags, "slb2011:olivine")["density"], expected, rtol=1e-12)


def test_a_rock_from_columns_and_flags(applied, tmp_path):
    rock = xt.Composite({"ol": "slb2011:olivine", "wad": "slb2011:wadsleyite"}, basis="mass")
    (tmp_path / "rock.json").write_text(rock.to_json())
    columns = {"P (GPa)": P, "T (C)": T, "ol (wt%)": 100 - 100 * X, "wad (wt%)": 100 * X, "ol_fo": 1 - X, "fa": X}
    written = applied(pd.DataFrame(columns).to_csv(), "--composition wad/mg_wadsleyite=1", "rock.json")
    composition = {"ol": {"fo": 1 - X, "fa": X}, "wad": {"mg_wadsleyite": 1}}
    expected = density(rock, fractions={"ol": 1 - X, "wad": X}, composition=composition)
    np.testing.assert_allclose(written["density"], expected, rtol=1e-12)


def test_an_analysis_in_columns(applied, refusal):
    oxides = {"SiO2": 45 + 10 * X, "MgO": 47 - 10 * X, "FeOT": 8 + X}
    columns = {"P (GPa)": P, "T (C)": T, **oxides, "TiO2": X, "LOI": X, "Total": 100 + X, "Ni (ppm)": X}
    written = applied(pd.DataFrame(columns).to_csv(), "--bulk-unit wt% --drop TiO2", "slb2011")
    expected = density(xt.Equilibrium("slb2011"), composition=xt.bulk(oxides, "wt%"))
    np.testing.assert_allclose(written["density"], expected, rtol=1e-8)
    assert "--bulk-unit" in refusal("apply in.csv -m slb2011 -o refused.csv")
    assert "--drop TiO2" in refusal("apply in.csv -m slb2011 --bulk-unit wt% -o refused.csv")


def _bomb():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.infolist()[0].file_size = 2**31 - 1
    return content.getvalue()


HEADER = b"P (GPa),T (K),fo,fa\n"
REFUSED = {
    "it is empty": b"",
    "no rows": HEADER,
    "no header": b"1,300\n2,400\n",
    "not text": bytes(range(256)) * 4,
    "old or password-protected": b"\xd0\xcf\x11\xe0" + bytes(99),
    "not a readable Excel": workbook(*ROWS)[:999],
    "line 3 has a quotation mark": HEADER + b'1,300,1,0\n"2,300,1,0\n3,300,1,0\n',
    "line 3 begins another table": HEADER + b"1,300,1,0\nP (kbar),T (K),fo,fa\n10,300,1,0\n",
    "line 2 has 5 cells": HEADER + b"1,5,300,1,0\n2,5,300,1,0\n",
    "--fraction-unit %": HEADER + b"1,300,90,10\n",
    "NAME=rest": b"P (GPa),T (K),fa\n1,300,0.1\n",
    "could each be forsterite": b"P (GPa),T (K),fo,forsterite\n1,300,1,1\n",
    "2,000,000 rows": HEADER + b"\n" * table.MOST_ROWS,
    "1,000 columns": b"P (GPa),T (K)" + b",x" * 1000 + b"\n1,300\n",
    "characters in a line": HEADER + b"1" * 300_000,
    "unpacked bytes": _bomb(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused(message, refusal, tmp_path):
    (tmp_path / "in.csv").write_bytes(REFUSED[message])
    assert message in refusal("apply in.csv -m slb2011:olivine -o out.csv")


def test_files_that_are_too_large_missing_or_the_output(refusal, tmp_path):
    assert "cannot read in.csv" in refusal("apply in.csv -m slb2011:periclase -o out.csv")
    (path := tmp_path / "in.csv").write_text(PLAIN, "utf-8")
    assert "is the input" in refusal("apply in.csv -m slb2011:periclase -o ./in.csv")
    assert path.read_text("utf-8") == PLAIN
    with path.open("wb") as file:
        file.truncate(table.LARGEST_FILE + 1)
    assert "past the limit" in refusal("apply in.csv -m slb2011:periclase -o out.csv")


def test_a_workbook_keeps_percentages_and_formulas_are_not_run(applied):
    book = openpyxl.load_workbook(io.BytesIO(workbook(["P (GPa)", "T (K)", "fo (%)", "note"], [1.5, 900, 0.9, "=1+1"])))
    book.active["C2"].number_format = "0%"
    book.save(content := io.BytesIO())
    written = applied(content.getvalue(), "--composition fo=fo,fa=rest", "slb2011:olivine")
    expected = xt.properties("slb2011:olivine", "1.5 GPa", "900 K", composition={"fo": 0.9, "fa": 0.1})["density"]
    np.testing.assert_allclose(written["density"], expected, rtol=1e-12)
    assert written["note"].tolist() == ["'=1+1"]


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", ",", "_"]))
def test_any_number_is_read_back_with_either_mark(number, grouping):
    text = format(number, grouping).replace("_", " ")
    assert float(numerals.read_number(text, ".")[0]) == number
    assert float(numerals.read_number(text.translate(str.maketrans(".,", ",.")), ",")[0]) == number


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(st.lists(st.sampled_from([*',;\t"\n\r#.-( ', "P (GPa)", "T (K)", "1", "300", "K", "\0"]), max_size=30))
def test_any_text_is_read_or_refused_with_a_message(tmp_path, pieces):
    (path := tmp_path / "in.csv").write_text("P (GPa),T (K)\n1,300\n" + "".join(pieces), newline="")
    line = ["apply", str(path), "-m", "slb2011:periclase", "--variables", "density", "-o", str(tmp_path / "out.csv")]
    result = CliRunner().invoke(main, line, catch_exceptions=False)
    assert result.exit_code == 0 or result.stderr.startswith(f"Error: {path}: ")


@pytest.mark.parametrize(
    ("name", "flags", "columns"),
    [
        ("PVT_MgO_Dewaele_et_al_2000.dat", "", (3, 0)),
        ("Dubrovinsky_Saxena_1997_TV_periclase.dat", "-P '0 GPa'", (None, 0)),
    ],
)
def test_published_tables(name, flags, columns, sample, applied):
    numbers = np.loadtxt(path := sample(f"pvt/{name}"))
    pressure = "0 GPa" if columns[0] is None else labelled(numbers[:, columns[0]], units="GPa")
    expected = xt.properties("slb2011:periclase", pressure, labelled(numbers[:, columns[1]], units="K"))
    written = applied(path.read_bytes(), flags)
    np.testing.assert_allclose(written["density"], expected["density"], rtol=1e-12)
    np.testing.assert_array_equal(written.iloc[:, : numbers.shape[1]], numbers)

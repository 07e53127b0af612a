"""Reads and edits workbooks as a user would: by what the sheets show."""

import html
import io
import itertools
import re
import zipfile

import openpyxl
import pytest
from openpyxl.formula.translate import Translator

from qalyst_engine.simulation.deterministic import run_base_case

INPUT_COLOUR = "FFFFF9DB"


def opened(content, values=True):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=values, read_only=True)


def rows(content, sheet):
    """The rows under a sheet's first, by their first cell, each as {header: value}."""
    header, *lines = opened(content)[sheet].iter_rows(values_only=True)
    return {line[0]: dict(zip(header, line, strict=False)) for line in lines if line and line[0]}


def edited(content, change):
    """After a change made with openpyxl, which keeps no formula's value."""
    workbook, file = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    change(workbook)
    workbook.save(file)
    return file.getvalue()


def cell_of(sheet, name, column="Value"):
    """The cell in a named row and column; or given an argument's name, the cell that follows it."""
    header, *lines = sheet.iter_rows()
    line = next(
        row for row in lines if str(row[0].value).split(",")[0] == name or row[0].value == name
    )
    titles = [cell.value for cell in header]
    if column in titles:
        return line[titles.index(column)]
    return line[[cell.value for cell in line].index(column, titles.index("Argument 1")) + 1]


def typed(content, values, sheet="Inputs"):
    """With {name: value} typed into the Value column, or {(name, column): value} into another."""

    def change(workbook):
        for key, value in values.items():
            cell_of(workbook[sheet], *(key if isinstance(key, tuple) else [key])).value = value

    return edited(content, change)


def with_numbers(content, numbers, keep_values=False, charts=False):
    """With {(sheet, address): number} written straight into the file, and no value cached."""
    titles, file = opened(content).sheetnames, io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            if found := re.fullmatch(r"xl/worksheets/sheet(\d+).xml", name):
                own = {
                    at: x
                    for (title, at), x in numbers.items()
                    if title == titles[int(found[1]) - 1]
                }
                text = part.decode()
                if not keep_values:
                    text = re.sub(r' t="\w+"><f>', "><f>", re.sub("</f><v>[^<]*</v>", "</f>", text))
                if not charts:  # They take most of LibreOffice's time.
                    text = re.sub("<drawing [^>]*/>|<headerFooter>.*</headerFooter>", "", text)
                for address, number in own.items():
                    cell = f'(<c r="{address}" s="\\d+")>.*?</c>'
                    text, count = re.subn(cell, f"\\1><v>{number!r}</v></c>", text, count=1)
                    assert count == 1
                part = text.encode()
            new.writestr(name, part)
    return file.getvalue()


def yellow_numbers(content):
    """{(sheet, address): number} for each cell that is coloured as a typed input."""
    workbook = opened(content)
    return {
        (title, cell.coordinate): cell.value
        for title in {"Inputs", "Settings", "Tables"} & set(workbook.sheetnames)
        for line in workbook[title].iter_rows()
        for cell in line
        if cell.value is not None and cell.fill.fgColor.rgb == INPUT_COLOUR
    }


def assert_shows(content, model):
    """Results and Breakdown hold the engine's base case for this model."""
    results = rows(content, "Results")
    assert tuple(results) == model.strategies
    breakdown = opened(content)["Breakdown"].iter_rows(min_row=6, values_only=True)
    for totals, line in zip(run_base_case(model)[0].strategies, breakdown, strict=False):
        payoffs = [*totals.costs.values(), *totals.effects.values(), *totals.measures.values()]
        row = results[totals.name]
        shown = [row["Cost"], row["Effect"], *line[3 : 3 + len(payoffs)]]
        assert shown == pytest.approx([totals.cost, totals.effect, *payoffs], rel=1e-9, abs=1e-12)
        assert row["Probabilities (see Checks)"] == "Valid"


def with_shared_formulas(content):
    """As Excel saves it: a formula that is filled down is written once, and then referred to."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, _shared(old.read(name).decode()) if "worksheets/s" in name else old.read(name)
            )
    return file.getvalue()


def _shared(sheet):
    firsts, numbers = {}, itertools.count()

    def share(cell):
        start, column, row, formula = cell.groups()
        formula = formula.replace("1E-09", "0.000000001").replace("'Tables'", "Tables")
        if column in firsts:
            number, translator = firsts[column]
            if translator.translate_formula(column + row) == f"={html.unescape(formula)}":
                return f'{start}<f t="shared" si="{number}"/>'
        firsts[column] = number, _ = (
            next(numbers),
            Translator(f"={html.unescape(formula)}", column + row),
        )
        return f'{start}<f t="shared" ref="{column}{row}:{column}999" si="{number}">{formula}</f>'

    return re.sub(r'(<c r="([A-Z]+)(\d+)"[^>]*>)<f>(.*?)</f>', share, sheet)

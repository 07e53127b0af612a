import base64
import io
import json
import shutil
import subprocess
import zipfile
from dataclasses import replace

import docx
import lxml.html
import openpyxl
import pytest

from qalyst_service.presentation.blocks import Column, Line, Table, numbers
from qalyst_service.presentation.context import ReportContext
from qalyst_service.presentation.reports import REPORT_MEDIA_TYPES, render_report
from qalyst_service.presentation.reports.items import Picture
from qalyst_service.presentation.reports.outline import outline
from tests.engine.analysis.decision.samples import psa_of
from tests.service.presentation.jobs import AWKWARD_NAMES, TITLE, chain, complete, run

TYPED = (*AWKWARD_NAMES, TITLE, "@SUM(A1)", "#N/A")


@pytest.fixture(scope="module")
def job():
    """Few charts, which are most of a report's time."""
    return run(chain(AWKWARD_NAMES, AWKWARD_NAMES), samples=1)


@pytest.fixture(scope="module")
def workbook():
    names = ("=1+1", "_x0041_")
    psa = psa_of([[0, 100], [0, 201]], [[1, 1.25], [1, 1.5]], name="=cmd|' /C calc'!A0")
    content = render_report("xlsx", ReportContext(psa=replace(psa, strategies=names)))
    return openpyxl.load_workbook(io.BytesIO(content)), zipfile.ZipFile(io.BytesIO(content))


@pytest.fixture(scope="module")
def word(job):
    return render_report("docx", job)


def expected(context):
    return [*TYPED, *map(str, outline(context).captions.values())]


def pictures(context):
    return sum(isinstance(block, Picture) for block in outline(context).captions)


def test_html_stands_alone_and_runs_nothing(job):
    page = lxml.html.fromstring(render_report("html", job))
    assert [text for text in expected(job) if text not in page.text_content()] == []
    assert page.xpath("//script | //b | //link") == []
    assert all(link.startswith(("#", "data:")) for *_, link, _ in page.iterlinks())
    assert len(page.xpath("//img[@alt]")) == pictures(job)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from Poppler")
def test_pdf_holds_the_whole_outline_as_typed():
    pdf = render_report("pdf", complete())
    text = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=pdf).decode()
    unspaced = "".join(text.split())
    wanted = [*expected(complete()), complete().psa.about.model_hash, "Incremental effect (QALYs)"]
    assert [words for words in wanted if "".join(words.split()) not in unspaced] == []


def test_word_holds_the_whole_outline_as_typed(word, job):
    document = docx.Document(io.BytesIO(word))
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    text = "\n".join([*(paragraph.text for paragraph in document.paragraphs), *cells])
    assert [words for words in expected(job) if words not in text] == []
    assert len(document.inline_shapes) == pictures(job)
    headings = [p.text for p in document.paragraphs if p.style.name == "Heading 1"]
    assert headings == [section.title for section in outline(job).sections]


def test_excel_holds_real_numbers_in_full(workbook):
    book, _ = workbook
    row = next(row for row in book["Decision"].iter_rows() if row[1].value == 150.5)
    assert [cell.value for cell in row[1:6]] == [
        150.5,
        1.375,
        150.5,
        0.375,
        pytest.approx(150.5 / 0.375),
    ]
    assert (row[1].number_format, row[2].number_format) == ("#,##0", "#,##0.000")
    # The 2.5% and 97.5% quantiles of 100 and 201.
    outcomes = [row[1:4] for row in book["Costs and effects"].values]
    assert pytest.approx((150.5, 102.525, 198.475)) in outcomes
    header, first, *_ = book["EVPI data"].values
    assert (header[:2], first[:2]) == (("wtp", "evpi"), (0, 0))


def test_excel_runs_no_name_as_a_formula(workbook):
    book, archive = workbook
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    risky = [cell for cell in cells if str(cell.value).startswith("=")]
    assert {"=1+1", "=cmd|' /C calc'!A0"} <= {cell.value for cell in risky}
    assert all(cell.data_type == "s" and cell.quotePrefix for cell in risky)
    parts = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    assert b"<f>" not in parts
    assert b"_x005F_x0041_" in parts


@pytest.mark.parametrize("format", REPORT_MEDIA_TYPES)
def test_codes_that_xml_forbids_and_a_very_long_title_stop_no_report(format):
    psa = replace(psa_of([[1]], [[1]], name="Title\x0b" * 100), strategies=("a\x00\ufffeb",))
    start = {"html": b"<!doctype", "pdf": b"%PDF"}.get(format, b"PK")
    assert render_report(format, ReportContext(psa=psa)).startswith(start)


def test_word_has_captions_that_are_fields_and_a_contents_list_that_leads_to_each_heading(
    word, job
):
    body = docx.Document(io.BytesIO(word)).element.body
    fields = [each.split()[:2] for each in body.xpath("//w:instrText/text()")]
    captions = outline(job).captions.values()
    numbered = [kind for name, kind in fields if name == "SEQ"]
    assert sorted(numbered) == sorted(each.kind for each in captions)
    assert ["TOC", "\\o"] in fields
    anchors = body.xpath("//w:hyperlink/@w:anchor")
    assert anchors == body.xpath("//w:bookmarkStart/@w:name")
    assert len(anchors) == len(outline(job).sections)


def test_a_table_too_wide_for_its_numbers_is_split_and_not_squeezed():
    figures = [numbers(f"Year {year}", [-123_456_789], 0) for year in range(12)]
    line = Line(82, gutter=2)
    parts = Table("Wide", [Column("Name", ["A"]), *figures]).parts(line)
    assert [column for part in parts for column in part.columns[1:]] == figures
    assert all(min(part.widths(line)[1:]) * 82 >= len("−123,456,789") for part in parts)


def model_in(format, content, folder):
    if format == "html":
        (link,) = lxml.html.fromstring(content).xpath("//a[@download]/@href")
        return base64.b64decode(link.partition(",")[2])
    if format == "docx":
        return zipfile.ZipFile(io.BytesIO(content)).read("model.json")
    if format == "xlsx":
        lines = [
            row[0] or "" for row in openpyxl.load_workbook(io.BytesIO(content))["Model file"].values
        ]
        return "\n".join(lines[lines.index("{") :])
    (folder / "report.pdf").write_bytes(content)
    subprocess.run(["pdfdetach", "-saveall", "report.pdf"], cwd=folder, check=True)
    return (folder / "model.json").read_bytes()


@pytest.mark.parametrize("format", REPORT_MEDIA_TYPES)
def test_the_model_comes_back_out_of_each_format_as_it_was_run(format, tmp_path):
    if format == "pdf" and not shutil.which("pdfdetach"):
        pytest.skip("needs pdfdetach, from Poppler")
    document = {
        "type": "tree",
        "description": 'Très "long"\n\u2028\xa0</pre> ' * 12,
        "strategies": ["=1+1"],
        "tree": {"A": {"p": 1}},
        "tables": {
            "long": {"keys": list(range(99)), "values": [-1e-7 / (n + 1) for n in range(99)]}
        },
    }
    job = run(document, samples=1)
    found = model_in(format, render_report(format, job), tmp_path)
    assert json.loads(found) == json.loads(json.dumps(job.model.document))

"""The page's readers of text, called directly."""

import json

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qalyst_engine.numerals import doubtful, may_be_thousands

READINGS = {
    "0.035": 0.035,
    " 20000 ": 20000,
    ".5": 0.5,
    "+3": 3,
    "1E-3": 0.001,
    "0.500": 0.5,
    "1234.500": 1234.5,
    "1.234": "Read as a decimal, not as 1234.",
    "20.000": "Type 20000 or 20.",
    "1.500": "Type 1500 or 1.5.",
    "0,035": "Type 0.035.",
    "-1,5": "Type -1.5.",
    "20,000": "Type 20000 or 20.",
    "20 000": "Type 20000.",
    "20\N{NARROW NO-BREAK SPACE}000": "Type 20000.",
    "1'000'000": "Type 1000000.",
    "1.000.000": "Type 1000000.",
    "1.234,5": "no thousands separator.",
    "1,234.5": "no thousands separator.",
    "1,00,000": "no thousands separator.",
    "1/6": None,
    "0x10": None,
    "6 months": None,
}


def test_typed_numbers_are_read_or_refused(page):
    page.goto("/#/upload")
    readings = page.evaluate(
        "async texts => texts.map((await import('/static/js/common/numbers.js')).readNumber)",
        list(READINGS),
    )
    for (text, expected), reading in zip(READINGS.items(), readings, strict=True):
        if isinstance(expected, str):
            assert (reading.get("error") or reading["note"]).endswith(expected), text
        else:
            assert (reading and json.loads(reading["literal"])) == expected, text
        says = json.dumps(reading)
        assert ("could mean two things" in says) == doubtful(text), text
        assert ("Read as a decimal" in says) == (may_be_thousands(text) and not doubtful(text)), (
            text
        )


# What a spreadsheet puts on the clipboard, and the numbers that it means.
BLOCKS = {
    "£1,200.50\t3.5%\r\n(250)\t - \r\n": [1200.5, 0.035, -250, 0],
    "1.200,50 €\t3,5 %\n1.200\t1,7E-03": [1200.5, 0.035, 1200, 0.0017],
    "0.5\t1,200\t20.000": [0.5, 1200, 20],
    "EUR 12\t12-\tR0": [12, -12, None],
    "0,5\t1,200\t20.000": [0.5, 1.2, 20000],
    "1\N{NO-BREAK SPACE}200\t1'200\t−3": [1200, 1200, -3],
    "₹1,20,000\t1/6\t35-44": [120000, None, None],
    '"two\nlines"\t"say ""3"""\t7': [None, None, 7],
}


def test_pasted_numbers_are_read_as_their_block_writes_them(page):
    page.goto("/#/upload")
    read = """async (text) => {
        const { cellsOf, withNumbers } = await import("/static/js/forms/cells.js");
        const numbers = (rows) => rows.flat().map(({ number }) => number);
        return withNumbers(cellsOf(text)).then(numbers, String);
    }"""
    for text, expected in BLOCKS.items():
        assert page.evaluate(read, text) == expected, text
    assert "“0.5” has a decimal point, but “0,5”" in page.evaluate(read, "0.5\t0,5")


KEYS = st.sampled_from(["a", "2", "1", "", "__proto__", 'q"\\', "a/b~", "},[:", "é😀"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**30), 10**30) | KEYS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=8,
)


def test_an_edit_changes_one_value_and_keeps_the_rest(page):
    page.goto("/#/upload")
    edit = page.evaluate_handle(
        """async () => {
            const { parse } = await import("/static/js/model/json-text.js");
            const { put } = await import("/static/js/forms/document.js");
            const { read, rewrite } = await import("/static/js/forms/document-text.js");
            return (text, path, value) => {
                const doc = read(parse(text));
                put(doc, path, value, 1);
                return rewrite(text, doc);
            };
        }"""
    )

    @settings(max_examples=60)
    @given(st.dictionaries(KEYS, VALUES), KEYS, KEYS, st.booleans(), st.sampled_from([None, 2]))
    def check(document, outer, inner, removing, indent):
        assume(not isinstance(document.get(outer), list))
        text = json.dumps(document, indent=indent, ensure_ascii=False)
        expected = json.loads(text)
        is_object = isinstance(expected.get(outer), dict)
        if not removing:
            expected[outer] = (expected[outer] if is_object else {}) | {inner: 7}
        elif is_object:
            expected[outer].pop(inner, None)
        arguments = [text, [outer, inner], *([] if removing else [7])]
        edited = edit.evaluate("(edit, given) => edit(...given)", arguments)
        assert json.dumps(json.loads(edited)) == json.dumps(expected)

    check()

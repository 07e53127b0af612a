import shlex

import pytest

TWO_THINGS = "20.000 could mean two things. Type 20000 or 20."


@pytest.mark.parametrize(
    ("command", "option", "words"),
    [
        ("run smoking --wtp 20.000", "--wtp", TWO_THINGS),
        ("run smoking --wtp 20,000", "--wtp", "no thousands separator. Type 20000 or 20."),
        ("run smoking --wtp £20k", "--wtp", "'£20k' is not a number."),
        ("run smoking --wtp nan", "--wtp", "'nan' is not a number."),
        ("run smoking --wtp 1e999", "--wtp", "too large"),
        ("run smoking --samples 20.000", "--samples", TWO_THINGS),
        ("run smoking --samples 2.5", "--samples", "a whole number, 1 or more"),
        ("run smoking --seed -1", "--seed", "a whole number, 0 or more"),
        ("evppi smoking --wtp 1 --wtp 20.000", "--wtp", TWO_THINGS),
        ("evppi smoking --population '1 000 000'", "--population", "Type 1000000."),
        ("evppi smoking --discount 0,035", "--discount", "Type 0.035."),
        ("evsi smoking --fixed-cost 20.000", "--fixed-cost", TWO_THINGS),
        ("evsi smoking --size 20.000", "--size", TWO_THINGS),
        ("evsi smoking --study normal:u_smoking,20.000", "--study", TWO_THINGS),
        ("sensitivity smoking --set p_relapse=20.000", "--set", TWO_THINGS),
        ("sensitivity smoking --vary p_relapse=0:20.000", "--vary", TWO_THINGS),
        ("serve --port 70000", "--port", "65535 or less"),
    ],
)
def test_a_number_in_doubt_is_refused(qalyst, command, option, words):
    message = qalyst(*shlex.split(command)).refusal(2)
    assert option in message
    assert words in message


@pytest.mark.parametrize(
    ("typed", "value", "doubt"),
    [
        ("2e4", 20_000, False),
        ("20000.000", 20_000, False),
        (".500", 0.5, False),
        ("1.234", 1.234, True),
    ],
)
def test_plain_numbers_are_read(qalyst, typed, value, doubt):
    ended = qalyst("base-case", "smoking", "--wtp", typed, "--json")
    assert ended.json["wtp"] == value
    assert ("read as a decimal, not as 1234" in ended.err) == doubt

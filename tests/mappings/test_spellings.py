"""Dates and numbers are read as people and HR systems write them, and never guessed."""

from datetime import datetime
from decimal import Decimal
from random import Random

import pytest
from msgspec.structs import replace

from syncd_mappings.comparisons import number_fault, parse_number, parse_time, time_fault
from syncd_mappings.evaluate import evaluate
from syncd_mappings.spellings.formats import NO_FORMATS, Formats
from tests.mappings.loading import load, person, problems, rule_when

GERMAN, AMERICAN = Formats("day-first", ","), Formats("month-first", ".")
DATES = {
    "2020-01-31T00:00Z": (
        "31.01.2020|2020/01/31|31-Jan-2020|20200131000000|202001310000|31/1/2020|1/31/2020|01-31-2020|2020-1-31|"
        "2020.01.31|2020. 01. 31.|31. 1. 2020|31JAN2020|31 January 2020|Jan 31, 2020|January 31st, 2020|"
        "Friday, January 31, 2020|31. Januar 2020|31 janv. 2020|31 de enero de 2020|2020-Jan-31|"
        "2020年1月31日|"
        "1/31/2020 12:00:00 AM|31.01.2020 00:00|2020-01-31 00:00:00.000|/Date(1580428800000)/|2020-01-31Z|"
        "\u200e31/\u200e01/\u200e2020|31\xa0Jan\xa02020|2020\u201101\u201131|31JAN2020:00:00:00"
    ),
    "2020-01-31T21:05Z": (
        "2020-01-31 21:05 UTC|1/31/2020 9:05 PM|Jan 31, 2020 at 9:05\u202fp.m.|31.01.2020, 22:05 +01:00|"
        "Fri, 31 Jan 2020 21:05:00 GMT|Fri Jan 31 21:05:00 UTC 2020|2020-01-31 22:05:00 +0100|"
        "2020-02-01 2:35 UTC+5:30|20200131210500.0Z"
    ),
    "2020-01-31T08:00Z": "2020-01-31-08:00|2020-01-31 8:00|31 Jan 2020 8am",
    "2020-03-03T00:00Z": "03/03/2020|3. März 2020|3 mars 2020",
}
NUMBERS = {
    "1234.5": "1,234.5|1.234,5|1 234,5|1\u202f234,50|1'234.5|1\u2019234.5",
    "1234567": "1,234,567|1.234.567|1 234 567|12,34,567",
    "-0.125": "\u22120.125|-.125",
    "12.5": "12.5|012.50",
}


def at(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize("formats", [NO_FORMATS, GERMAN, AMERICAN])
def test_a_spelling_with_one_reading_is_read_whatever_the_formats(formats):
    for meant, spellings in DATES.items():
        for text in spellings.split("|"):
            assert parse_time(text, "", formats) == at(meant), text
    for meant, spellings in NUMBERS.items():
        for text in spellings.split("|"):
            assert parse_number(text, formats) == Decimal(meant), text


@pytest.mark.parametrize("text", ["01/02/2030", "1.2.2030", "01-02-2030", "1/2/2030 12:00 AM"])
def test_a_date_with_two_readings_needs_formats(text):
    assert parse_time(text) is None
    assert parse_time(text, "", GERMAN) == at("2030-02-01T00:00Z")
    assert parse_time(text, "", AMERICAN) == at("2030-01-02T00:00Z")
    assert "2030-02-01 or 2030-01-02; put `formats: {dates: day-first}`" in time_fault(text, NO_FORMATS)


@pytest.mark.parametrize(
    ("text", "readings"),
    [("12,5", (None, 12.5, None)), ("1,250", (None, 1.25, 1250)), ("1.250", (1.25, 1250, 1.25))],
)
def test_a_number_with_two_readings_follows_formats(text, readings):
    assert tuple(parse_number(text, formats) for formats in (NO_FORMATS, GERMAN, AMERICAN)) == readings
    assert readings[0] or "`formats: {decimal: ','}`" in number_fault(text, NO_FORMATS)


@pytest.mark.parametrize("formats", [NO_FORMATS, GERMAN])
def test_what_formats_cannot_decide_is_not_read(formats):
    times = (
        "31.01.20|31-Jan-20|43861|1580428800|1580428800000|31012020|00.00.0000|31/13/2020|3 jui 2020|today"
    )
    for text in [*times.split("|"), "2020-01-31 09:00 IST", "1/31/2020 13:00 PM", "Jan 2020"]:
        assert parse_time(text, "", formats) is None, text
    for text in ("1,2,3", "12 5", "1.234.5", "1,234,5", "12%", "1e3", "10²", "31.01.2020"):
        assert parse_number(text, formats) is None, text


@pytest.mark.seeds(0)
def test_no_damaged_value_raises(seed):
    random = Random(seed)
    texts = "|".join([*DATES.values(), *NUMBERS.values()]).split("|")
    for _ in range(3000):
        letters = list(random.choice(texts))
        for _ in range(random.randint(1, 3)):
            letters[random.randrange(len(letters))] = random.choice(
                [*"0099.,:-+/ TZWİ²٣\0\ud800", "", "0000"]
            )
        text = "".join(letters)
        assert parse_time(text) is None or time_fault(text, NO_FORMATS) is None
        assert parse_number(text) is None or number_fault(text, NO_FORMATS) is None


def test_formats_apply_to_the_limits_and_tests_of_every_file():
    when = "{attribute: {start: {after: 01.02.2030}, grade: {gte: '12,5'}}}"
    tests = "tests: [{name: t, date: 01.03.2030, expect: {rank: 1}}]"
    rules = load(rule_when(when), tests, "formats: {dates: day-first, decimal: ','}")
    assert evaluate(rules, person(start=["02.02.2030"], grade=["12,6"])).rules
    assert not evaluate(rules, person(start=["12.01.2030"], grade=["12,6"])).rules
    assert not evaluate(rules, person(start=["02.02.2030"], grade=["12,4"])).rules
    assert rules.tests[0].person.now == at("2030-03-01T00:00Z")
    found = problems(rule_when(when), tests)
    assert len(found) == 3 and all("`formats: " in problem for problem in found)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (["formats: {dates: european}"], "one of day-first, month-first"),
        (["formats: {decimal: comma}"], "must be ',' or '.'"),
        (["formats: {}", "formats: {}"], "set twice"),
        (["formats: {decimal: ','}", rule_when("{attribute: {fte: {lt: 1.500}}}")], "can mean 1.500 or 1500"),
        ([rule_when("{attribute: {seen: {before: 90 days}}}")], "`90 days ago`"),
        ([rule_when("{attribute: {seen: {before: 3M ago}}}")], "minutes or months"),
    ],
)
def test_mistakes(files, words):
    [problem] = problems(*files)
    assert words in problem


def test_a_released_capital_m_keeps_its_meaning_with_a_warning():
    rules = load(rule_when("{attribute: {seen: {before: now-3M}}}"))
    assert rules.rules[0].when.limit == -180 and "means minutes" in str(rules.warnings[0])


@pytest.mark.parametrize(
    ("operator", "turn"), [("after", "2030-03-02T00:00Z"), ("before", "2030-03-03T00:00Z")]
)
def test_today_is_a_whole_day_and_turns_at_midnight(operator, turn):
    rules = load(rule_when(f"{{attribute: {{start: {{{operator}: today}}}}}}"))
    who = person(start=["2030-03-02 09:00"])
    assert rules.compared.next_turn(who, 0) == at(turn)
    matches = [bool(evaluate(rules, replace(who, now=now)).rules) for now in (at(turn) - 1, at(turn))]
    assert matches == [operator == "after", operator == "before"]

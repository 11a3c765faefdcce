import numpy as np
import pytest
from astropy.time import Time

from rdvopt.files.plain.epochs import epoch_from_utc_day, epoch_text, looks_like_epoch, parse_epoch, utc_day
from rdvopt.results.times import seconds_from
from tests.files.samples import offline_astropy, refused

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "text",
    [
        "2020-03-01T00:30:00",
        "2020-03-01t00:30z",
        "2020-03-01 00:30:00.000 UTC",
        "2020-3-1 0:30",
        "2020-061T00:30:00Z",
        "2020-03-01T06:00:00+05:30",
        "2020-02-29T16:30:00-0800",
        "2020-02-29 23:30:00 -1",
        "2020-03-01T00:30:37 TAI",
        "2020-03-01T00:30:18 GPS",
        "2020-03-01T00:31:09.184 TT",
    ],
)
def test_spellings_of_one_instant(text):
    """In 2020 TAI was 37 s ahead of UTC, and 1 March was MJD 58909."""
    epoch = parse_epoch(text)
    assert (epoch.tai_mjd, epoch.tai_s) == (58_909, pytest.approx(1837.0, abs=1e-10))


def test_second_60_exists_only_at_a_leap_second():
    before, leap, after = map(parse_epoch, ("2016-12-31T23:59:59", "2016-12-31T23:59:60.5", "2017-01-01"))
    assert (leap - before, after - before) == (1.5, 2.0)
    assert parse_epoch("2017-01-01T00:59:60.5+01:00") == leap
    assert epoch_text(leap) == "2016-12-31T23:59:60.5"
    with refused("no leap second"):
        parse_epoch("2018-12-31T23:59:60")


def test_random_epochs_agree_with_astropy_and_survive_a_round_trip():
    seconds = np.random.default_rng(1).integers(1e8, 3e9, 50)
    texts = [f"{np.datetime64(int(second), 's')}.25" for second in seconds]
    with offline_astropy():
        tai = Time(texts, scale="utc").tai
    for text, whole, part in zip(texts, tai.jd1, tai.jd2, strict=True):
        epoch = parse_epoch(text)
        # A float holds a day's fraction to 1e-11 s.
        assert abs((whole - 2_400_000.5 - epoch.tai_mjd + part) * 86_400.0 - epoch.tai_s) < 1e-9
        assert epoch_text(epoch) == text
        assert abs(epoch_from_utc_day(*utc_day(epoch)) - epoch) < 1e-9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2024", "year first"),
        (58909, "year first"),
        ("3/15/2026 1:05", "dropped its seconds"),
        ("MJD 31157.75", "GMAT's ModJulian"),
        ("31 Apr 2026", "day"),
        ("27 Apr 2026 06:00:00 TDBG", "not an epoch"),
        ("2021-02-29", "day"),
        ("2021-13-01", "month"),
        ("2021-366T00:00", "no day 366"),
        ("2021-000T00:00", "no day 000"),
        ("2021-01-01T24:00", "hour"),
        ("2021-01-01T12:61", "minute"),
        ("0021-01-01", "1957"),
        ("2021-01-01T12:00 CET", "not an epoch"),
    ],
)
def test_what_is_no_epoch_is_refused(text, cause):
    with refused(str(text), cause):
        parse_epoch(text)


@pytest.mark.parametrize(
    "text",
    [
        "27 Apr 2026 06:00:00.000",
        "27 APR 2026 06:00:00.000 UTCG",
        "27 apr 2026 06:00:37 taig",
        "27 Apr 2026 06:01:09.184 TDTG",
        "27-Apr-2026 06:00:00",
        "April 27, 2026 06:00 GMT",
        "2026-Apr-27 06:00",
        "20260427T060000Z",
        "27.04.2026 06:00:00",
        "4/27/2026 6:00:00",
        "MJD 61157.25",
        "mjd61157.25",
        "61157.25 MJD",
        "JD 2461157.75",
        "JD 2461157.750428240740740741 TAI",
    ],
)
def test_epochs_as_other_programs_print_them(text):
    """Six in the morning of MJD 61157, when TAI was 37 s ahead of UTC."""
    epoch = parse_epoch(text)
    assert (epoch.tai_mjd, epoch.tai_s) == (61_157, pytest.approx(21_637.0, abs=1e-9))
    assert looks_like_epoch(text)
    assert seconds_from(parse_epoch("2026-04-27"), text) == pytest.approx(21_600.0, abs=1e-9)


@pytest.mark.parametrize("text", ["3 d", "27 min", "2026 s", "1e-3 s", "-5 days", "12.5 hours", "2 dec"])
def test_a_span_does_not_look_like_an_epoch(text):
    assert not looks_like_epoch(text)


def test_the_fraction_of_a_day_with_a_leap_second_is_astropys():
    with offline_astropy():
        expected = Time(57_753.75, format="mjd", scale="utc", precision=6).isot
    assert parse_epoch("MJD 57753.75").iso() == expected


@pytest.mark.parametrize(
    ("text", "tai_less_utc_s"),
    [
        ("1971-06-01T18:00:00", 4.213170 + (41_103.75 - 39_126) * 0.002592),
        ("1971-12-31T12:00:00", 4.213170 + (41_316.5 - 39_126) * 0.002592),
        ("1968-01-31T18:00:00", 4.313170 + (39_886.75 - 39_126) * 0.002592),
        ("1963-10-31T06:00:00", 1.845858 + (38_333.25 - 37_665) * 0.0011232),
        ("1972-01-01T00:00:00", 10.0),
    ],
)
def test_utc_before_1972_follows_the_published_offsets_and_rates(text, tai_less_utc_s):
    """From the USNO's table tai-utc.dat. The second, third and fourth days end in a step."""
    epoch = parse_epoch(text)
    assert epoch - parse_epoch(text, "TAI") == pytest.approx(tai_less_utc_s, abs=1e-9)
    assert epoch_text(epoch, 6) == text
    assert utc_day(epoch)[1] == pytest.approx(int(text[11:13]) / 24, abs=1e-13)

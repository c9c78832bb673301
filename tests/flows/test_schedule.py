import pytest

from loadlife.engine.loading import load_heading
from loadlife.errors import InputError


@pytest.fixture
def schedule(write):
    return lambda text: load_heading(write("campaign.toml", f"[schedule]\n{text}")).schedule


def test_both_forms(schedule):
    assert schedule('interval = "1,5 ч"').interval.to("s") == 5400
    daily = schedule('cron = " 30  6 * * mon-fri"\ntimezone = "Europe/Helsinki"')
    assert (daily.cron, daily.settle.to("s")) == ("30 6 * * mon-fri", 5)


@pytest.mark.parametrize("line", ["0 22-2 * * *", "0 6 * * sat-sun", "0 6 ? * L5", "@daily"])
def test_a_line_that_prefect_takes_is_taken(schedule, line):
    assert schedule(f'cron = "{line}"\ntimezone = "UTC"').cron == line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "either cron or interval"),
        ('interval = "1 h"\ncron = "0 6 * * *"\ntimezone = "UTC"', "either cron or interval"),
        ('cron = "0 6 * * *"', "line 2, schedule.cron: cron has no time zone"),
        ('cron = "0 6 * *"\ntimezone = "UTC"', "4 fields"),
        ('cron = "0 25 * * *"\ntimezone = "UTC"', "hour"),
        ('cron = "0 6 30 2 *"\ntimezone = "UTC"', "day"),
        ('cron = "0 6 30 2 1"\ntimezone = "UTC"', "never comes"),
        ('cron = "0 6 LW * *"\ntimezone = "UTC"', "its day is 'LW'"),
        ('cron = "0 6 * * 5L"\ntimezone = "UTC"', "its weekday is '5L'"),
        ('cron = "R 6 * * *"\ntimezone = "UTC"', "random"),
        ('cron = "@often"\ntimezone = "UTC"', "not a cron line"),
        ('cron = "0 6 * * *"\ntimezone = "Moscow"', "Europe/Moscow"),
        ('cron = "0 6 * * *"\ntimezone = "UTC+3"', "a city's zone"),
        ('cron = "0 6 * * *"\ntimezone = "../../x"', "not a time zone"),
        ("interval = 60", "unit is missing"),
        ('interval = "10 m"', "cannot be converted"),
        ('interval = "1 s"', "between 5 s and a year"),
        ('interval = "1 h"\ntimezone = "UTC"', "no time zone"),
    ],
)
def test_a_bad_schedule_is_refused(schedule, text, words):
    with pytest.raises(InputError, match=words):
        schedule(text)

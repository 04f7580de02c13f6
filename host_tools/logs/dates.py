"""Durations and dates in text, as seconds."""

import re

import numpy as np
import pandas as pd

from host_tools.errors import CellwiseError
from host_tools.logs.numbers import Floats

_SECONDS = r"(\d+(?:[.,]\d*)?)"
_HALF_DAY = r"\s*(?:([AaPp])\.?[Mm]\.?)?"
# 29:20:19.688, 1d 02:03:04, 1.02:03:04, 0:00:01:500 and 9:30:00 PM
DURATION = re.compile(
    rf"(?:(\d+)(?:\s*d(?:ays?)?,?\s*|[. -]))?(\d+):\s*(\d+):\s*{_SECONDS}(?::(\d{{3}}))?{_HALF_DAY}"
)
SHORT_DURATION = re.compile(rf"(\d+):{_SECONDS}")
DATE = re.compile(
    rf"(\d{{1,4}})([-/.])(\d\d?)[-/.](\d{{1,4}})(?:[ T,]+(\d\d?):(\d\d?)(?::{_SECONDS})?{_HALF_DAY})?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)? ?(?:Z|[-+]\d\d:?\d\d)?")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)


def looks_like_date(text: str) -> bool:
    return bool(DATE.fullmatch(text) or _ISO.fullmatch(text) or _MONTH_NAME.search(text))


def duration_s(texts: "pd.Series[str]") -> Floats:
    days, hours, minutes, seconds, milliseconds, half = _parts(texts, DURATION)
    day_s = _clock_s(_floats(hours), minutes, seconds, half)
    return 86400 * _floats(days, 0) + day_s + _floats(milliseconds, 0) / 1000


def short_duration(texts: "pd.Series[str]") -> Floats:
    """`12:30` as 750 of whichever unit the second field has."""
    first, second = _parts(texts, SHORT_DURATION)
    return 60 * _floats(first) + _floats(second)


class Calendar:
    """Turns dates into seconds since the first. It settles day and month as late as it can."""

    def __init__(self, order: str | None, notes: list[str]) -> None:
        self._orders = [order] if order else ["dmy", "mdy"]
        self._notes = notes
        self._first_s: dict[str, float] = {}

    def elapsed_s(self, texts: "pd.Series[str]") -> Floats:
        """NaN for a text that is no date."""
        first = DATE.fullmatch(texts.iloc[0])
        if _ISO.fullmatch(texts.iloc[0]) or not first:
            style = "mixed" if _MONTH_NAME.search(texts.iloc[0]) else "ISO8601"
            dates = pd.to_datetime(texts, format=style, utc=True, errors="coerce")
            return self._since_first("ymd", _since_epoch_s(dates), 0.0)
        one, mark, two, three, hours, minutes, seconds, half = _parts(texts, DATE)
        day_s = _clock_s(_floats(hours, 0), minutes, seconds, half)
        if len(first[1]) == 4:
            return self._since_first("ymd", _midnight_s(one, two, three), day_s)
        if mark.iloc[0] == "." and len(self._orders) > 1:
            self._orders = ["dmy"]
        midnights_s = {"dmy": _midnight_s(three, two, one), "mdy": _midnight_s(three, one, two)}
        return self._likeliest(
            {order: self._since_first(order, midnights_s[order], day_s) for order in self._orders}
        )

    def _since_first(self, order: str, start_s: Floats, day_s: Floats | float) -> Floats:
        moments_s = start_s + day_s
        return np.round(moments_s - self._first_s.setdefault(order, moments_s[0]), 6)

    def _likeliest(self, readings: dict[str, Floats]) -> Floats:
        flaws = {
            order: np.isnan(time_s).sum() + (np.diff(time_s) < 0).sum() for order, time_s in readings.items()
        }
        self._orders = [order for order in readings if flaws[order] == min(flaws.values())]
        if len(self._orders) > 1 and not np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
            gaps_s = {order: abs(time_s[-1]) for order, time_s in readings.items()}
            shorter, longer = sorted(gaps_s, key=gaps_s.__getitem__)
            if gaps_s[longer] - gaps_s[shorter] < 20 * 86400:
                raise CellwiseError("the dates may be day or month first; pass --date-order dmy or mdy")
            self._orders = [shorter]
            self._notes.append(f"Dates were read as {shorter}, which leaves no gap of weeks (--date-order).")
        return readings[self._orders[0]]


def _parts(texts: "pd.Series[str]", pattern: re.Pattern[str]) -> "list[pd.Series[str]]":
    return [part for _, part in texts.str.extract(f"^(?:{pattern.pattern})$").items()]


def _floats(texts: "pd.Series[str]", absent: float = np.nan) -> Floats:
    codes, distinct = pd.factorize(texts)
    return np.array([*(float(text.replace(",", ".")) for text in distinct), absent])[codes]


def _clock_s(
    hours: Floats, minutes: "pd.Series[str]", seconds: "pd.Series[str]", half: "pd.Series[str]"
) -> Floats:
    hours = np.where(half.notna(), hours % 12 + 12 * half.isin(["p", "P"]), hours)
    return np.asarray(3600 * hours + 60 * _floats(minutes, 0) + _floats(seconds, 0), float)


def _midnight_s(year: "pd.Series[str]", month: "pd.Series[str]", day: "pd.Series[str]") -> Floats:
    texts = year.str.replace(r"^(\d\d)$", r"20\1", regex=True) + "-" + month + "-" + day
    return _since_epoch_s(pd.to_datetime(texts, format="%Y-%m-%d", utc=True, errors="coerce"))


def _since_epoch_s(dates: "pd.Series[pd.Timestamp]") -> Floats:
    moments = dates.dt.tz_localize(None).to_numpy("datetime64[us]")
    return np.asarray((moments - np.datetime64(0, "us")) / np.timedelta64(1, "s"), float)

"""Checks the arguments of `mine`, and fills in the defaults that depend on one another."""

import math
import numbers
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from uirminer.kernels.records import LATEST

Duration = float | str | timedelta | np.timedelta64
Globs = str | Sequence[str]

DEFAULT_MIN_SUPPORT = 5
DEFAULT_TOP_K = 100
DEFAULT_TIMED_TOP_K = 500
DEFAULT_TIME_BUDGET = 60.0
_UNITS = {"ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9, "d": 86_400 * 10**9}


@dataclass(frozen=True)
class Threshold:
    amount: Fraction
    is_share: bool

    @staticmethod
    def of(utility: float) -> "Threshold":
        return Threshold(Fraction(utility), is_share=False)

    def absolute(self, total_utility: float) -> float:
        return float(self.amount * Fraction(total_utility) if self.is_share else self.amount)


@dataclass(frozen=True)
class Settings:
    min_utility: Threshold | None
    min_confidence: float
    min_support: int
    top_k: int | None
    keep: str
    min_lift: float | None
    max_antecedent: int
    max_consequent: int
    repeats: str
    max_gap: int | None
    resolution: int | None
    antecedent: tuple[str, ...]
    consequent: tuple[str, ...]
    time_budget: float
    max_rules: int
    max_memory: int
    threads: int
    engine: str
    window: int | None
    overlap: float


def resolve(given: dict[str, Any], *, dated: bool, default_top_k: int = DEFAULT_TOP_K) -> Settings:
    """`dated` says that the data's times were dates, so that its unit is the nanosecond."""
    threshold = None if given["min_utility"] is None else _threshold(given["min_utility"])
    overlap = _number("overlap", given["overlap"], 0, 1e9)
    defaults: dict[str, Any] = {"threads": _cores(), "keep": "all", "min_support": 1, "time_budget": math.inf}
    if threshold is None:
        defaults.update(keep="informative", top_k=default_top_k, time_budget=DEFAULT_TIME_BUDGET)
        defaults.update(min_support=math.ceil(DEFAULT_MIN_SUPPORT * max(overlap, 1)))
    value = {name: defaults.get(name) if setting is None else setting for name, setting in given.items()}
    return Settings(
        min_utility=threshold,
        min_confidence=_number("min_confidence", value["min_confidence"], 0, 1),
        min_support=max(_count("min_support", value["min_support"], 0), 1),
        top_k=None if value["top_k"] is None else _count("top_k", value["top_k"]),
        keep=_choice("keep", value["keep"], "all", "informative"),
        min_lift=None if value["min_lift"] is None else _number("min_lift", value["min_lift"], 0, math.inf),
        max_antecedent=_count("max_antecedent", value["max_antecedent"]),
        max_consequent=_count("max_consequent", value["max_consequent"]),
        repeats=_choice("repeats", value["repeats"], "all", "strongest"),
        max_gap=checked_duration("max_gap", value["max_gap"], 0, dated),
        resolution=checked_duration("resolution", value["resolution"], 1, dated),
        antecedent=_globs("antecedent", value["antecedent"]),
        consequent=_globs("consequent", value["consequent"]),
        time_budget=_budget(value["time_budget"]),
        max_rules=_count("max_rules", value["max_rules"]),
        max_memory=_count("max_memory", value["max_memory"]),
        threads=_count("threads", value["threads"]),
        engine=_choice("engine", value["engine"], "fast", "paper"),
        window=checked_duration("window", value["window"], 1, dated),
        overlap=max(overlap, 1.0),
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _threshold(value: Any) -> Threshold:
    problem = f"min_utility must be a number from 0 up, or a share from 0% to 100% such as '0.29%', not {value!r}"
    text = str(value).strip()
    is_share = text.endswith("%")
    text = text.removesuffix("%").strip()
    try:
        amount = float(text)
    except ValueError:
        raise ValueError(problem) from None
    if not 0 <= amount <= (100 if is_share else np.finfo(float).max):
        raise ValueError(problem)
    # The shortest decimal that reads back as the number is what was meant: 7% of 100 is 7, and not a hair more.
    return Threshold(Fraction(repr(amount)) / (100 if is_share else 1), is_share)


def _number(name: str, value: Any, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        allowed = f"from {least} up" if most > 1 else f"from {least} to {most}"
        raise ValueError(f"{name} must be a number {allowed}, not {value!r}")
    return float(value)


def _count(name: str, value: Any, least: int = 1) -> int:
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(whole, bool) or not isinstance(whole, numbers.Integral) or int(whole) < least:
        raise ValueError(f"{name} must be a whole number from {least} up, not {value!r}")
    return min(int(whole), LATEST)


def _choice(name: str, value: Any, *choices: str) -> str:
    if value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return choices[choices.index(value)]


def _nanoseconds(name: str, value: Any) -> int:
    """Reads a timedelta, text such as "90s", or a number of seconds."""
    if isinstance(value, timedelta | np.timedelta64):
        exact = value.to_timedelta64() if hasattr(value, "to_timedelta64") else np.timedelta64(value)
        return int(exact.astype("timedelta64[ns]").astype(np.int64))
    written = re.fullmatch(rf"(\d+\.?\d*(?:e[-+]?\d\d?)?) *({'|'.join(_UNITS)}|)", str(value).strip())
    if written is None:
        raise ValueError(f"{name} must be a duration from 0 up, such as 90, '90s', '15m' or '1h', not {value!r}")
    return round(Fraction(written[1]) * _UNITS[written[2] or "s"])


def _budget(value: Any) -> float:
    if isinstance(value, str | timedelta | np.timedelta64):
        value = _nanoseconds("time_budget", value) / _UNITS["s"]
    return _number("time_budget", value, 0, math.inf)


def checked_duration(name: str, value: Any, least: int, dated: bool) -> int | None:
    if value is None:
        return None
    if not dated and isinstance(value, str | timedelta | np.timedelta64):
        raise ValueError(f"{name} is {value!r}, but the data's times are plain numbers: give a number in their unit")
    return _count(name, _nanoseconds(name, value) if dated else value, least)


def _globs(name: str, value: Any) -> tuple[str, ...]:
    globs = () if value is None else tuple(value) if isinstance(value, list | tuple | set | frozenset) else (value,)
    if not all(isinstance(glob, str) for glob in globs):
        raise ValueError(f"{name} must be a label pattern such as 'door*', or a list of them, not {value!r}")
    return globs

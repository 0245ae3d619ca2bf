"""The names that users give to columns and results, in English, Russian and Ukrainian."""

import re

from fleetmc.sim.tables.words import TIME_UNITS


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


AGE = _names("age, возраст, вік")
INTERVAL = _names("interval, интервал, межповерочный интервал, мпи, інтервал")
SINCE = {
    "repair": re.compile(r"\b(since|после|після) .*(repair|renew|ремонт)"),
    "check": re.compile(
        r"\b(since|после|після) .*(cal|check|verif|test|поверк|повірк|калибр|калібр)"
    ),
}
"""Names such as `days since last calibration`, by what they count from."""
TRIALS = _names(
    "calibrations, verifications, checks, tests, tested, checked, inspected, trials, total, "
    "поверок, поверено, проверено, всего, повірок, перевірено, всього"
)
UNSIGNED = _names("censor, cens, censoring, result, outcome, результат")
"""Columns in which 1 means one thing to some users and the opposite to others."""
STATUS = _names("status, state, type of event, f s, f or s, статус, состояние, стан")

COLUMNS = {
    "time": (
        *_names(
            "time, t, life, lifetime, duration, ttf, time to failure, failure time, "
            "hours to failure, failure age, time of failure, age at failure, service hours, "
            "days to failure, cycles to failure, time to event, survival time, operating time, "
            "operating hours, running hours, time in service, repair time, stop, exit, end, "
            "cycles, kilocycles, km, miles, mileage, distance, время, наработка, "
            "наработка до отказа, наработка на отказ, время до отказа, время работы, ресурс, "
            "срок службы, пробег, циклы, напрацювання, наробіток, напрацювання до відмови, "
            "час до відмови, час роботи, термін служби, пробіг, цикли, тривалість"
        ),
        *(word for word in TIME_UNITS if len(word) > 2),
        *AGE,
        *INTERVAL,
    ),
    "event": _names(
        "event, events, failed, failure, failures, fail, is failure, observed, delta, событие, "
        "отказ, отказы, отказал, признак отказа, подія, відмова, відмови, ознака відмови"
    )
    + STATUS,
    "censored": _names(
        "censored, is censored, right censored, censor, cens, censoring, suspended, suspension, "
        "suspensions, survived, running, цензурировано, цензурирование, цензура, приостановка, "
        "цензуровано, цензурування"
    ),
    "entry": _names(
        "entry, entry time, entry age, age at entry, truncation, left truncation, start, "
        "вход, начало наблюдения, вхід, початок спостереження"
    ),
    "count": _names(
        "count, counts, quantity, qty, frequency, freq, weight, n, number of units, "
        "количество, кол во, число, частота, кількість"
    )
    + TRIALS,
    "lower": _names(
        "lower, lower bound, lower time, left, from, last good, last inspected, interval start, "
        "нижняя, нижняя граница, от, нижня, нижня межа, від"
    ),
    "upper": _names(
        "upper, upper bound, upper time, right, to, first bad, interval end, "
        "верхняя, верхняя граница, до, верхня, верхня межа"
    ),
    "unit": _names(
        "unit, unit id, id, serial, serial number, serial no, s n, sn, asset, asset id, "
        "instrument, instrument id, device, item, specimen, tag, прибор, изделие, объект, номер, "
        "образец, серийный №, инв №, "
        "заводской номер, зав номер, зав №, серийный номер, инвентарный номер, прилад, виріб, "
        "зразок, заводський номер, серійний номер, інвентарний номер"
    ),
    "date": _names(
        "date, calibration date, cal date, date of calibration, verification date, check date, "
        "test date, inspection date, failure date, end date, removed, timestamp, дата, "
        "дата поверки, дата калибровки, дата проверки, дата отказа, дата повірки, "
        "дата калібрування, дата перевірки, дата відмови"
    ),
    "installed": _names(
        "installed, install date, installation date, start date, in service date, commissioned, "
        "дата ввода, дата установки, дата ввода в эксплуатацию, дата введення, дата встановлення"
    ),
    "passed": _names(
        "result, passed, pass, passes, pass fail, outcome, verdict, in tolerance, in tol, "
        "as found, as found result, as found condition, calibration result, test result, "
        "результат, результат поверки, заключение, годен, годных, "
        "в допуске, результат повірки, висновок, придатний, придатних, у допуску"
    ),
    "failed": _names(
        "out of tolerance, oot, rejected, брак, забраковано, не годен, вне допуска, непридатний"
    ),
    "reading": _names(
        "reading, value, measurement, measured, error, deviation, drift, degradation, wear, "
        "показание, показания, значение, погрешность, отклонение, износ, показ, покази, значення, "
        "похибка, відхилення, знос"
    ),
}
LIMIT = _names("limit, tolerance, threshold, допуск, предел, порог, межа, поріг")

FAILED = _names(
    "fail, failed, failure, f, event, dead, broken, exact, отказ, отказал, відмова, відмовив"
)
RUNNING = _names(
    "running, s, suspended, suspension, c, censored, right, right censored, survived, alive, "
    "working, operating, in service, цензура, цензурировано, приостановка, работает, исправен, "
    "цензуровано, працює, справний"
)
NOT_ENDED = {"running", "suspended", "suspension", "censored", "survived", "цензурировано"}
"""Words that show a life has not ended, in whatever column they stand."""
FAILED_EARLIER = _names("left, left censored, l")
PASSED = _names(
    "pass, passed, p, ok, good, in, it, in tolerance, in tol, accepted, годен, годный, пригоден, "
    "в допуске, соответствует, норма, придатний, у допуску, відповідає"
)
REJECTED = (
    *FAILED,
    *_names(
        "out, oot, out of tolerance, out of tol, rejected, nok, not ok, bad, брак, не годен, "
        "негоден, непригоден, не пригоден, забракован, вне допуска, не соответствует, "
        "непридатний, не придатний, поза допуском, не відповідає"
    ),
)
RENEWED = _names(
    "new, installed, renewed, repaired, replaced, adjusted, "
    "новый, ввод, ремонт, замена, новий, заміна"
)

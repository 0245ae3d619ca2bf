"""The names that users give to columns, in English, Russian and Ukrainian, for every reader.

A name is half the evidence for a role; the column's values are the other half. A name that is
missing here costs the user an option, and never an answer.
"""

import re

from fleetmc.sim.tables.words import TIME_UNITS


def split(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


AGE = split("age, возраст, вік")
INTERVAL = split("interval, интервал, межповерочный интервал, мпи, інтервал")
STOP = split("stop, exit, end")
_AFTER = r"\b(since|between|после|після)"
SINCE = {
    "repair": re.compile(rf"{_AFTER} .*(repair|renew|failure|ремонт)|\btbf\b"),
    "check": re.compile(rf"{_AFTER} .*(cal|check|verif|test|поверк|повірк|калибр|калібр)"),
}
"""Names such as `days since last calibration`, by what they count from."""
WHOLE_LIFE = split(
    "life, lifetime, ttf, time to failure, hours to failure, days to failure, cycles to failure, "
    "наработка до отказа, наработка на отказ, время до отказа, напрацювання до відмови, "
    "час до відмови"
)
VAGUE_TIME = (
    *split("t, survival, duration, distance, day, week, month, year, тривалість"),
    *(*AGE, *INTERVAL, *STOP),
)
"""Names that a life shares with much else."""
TRIALS = split(
    "calibrations, verifications, checks, tests, tested, checked, inspected, trials, total, "
    "поверок, поверено, проверено, всего, повірок, перевірено, всього"
)
FREQUENCY = split("frequency, частота")
VAGUE_COUNT = (*FREQUENCY, "weight", "number")
UNSIGNED = split("censor, cens, censoring, result, outcome, результат")
"""Columns in which 1 means one thing to some users and the opposite to others."""
STATUS = split("status, state, type of event, f s, f or s, статус, состояние, стан")
AS_FOUND = split("as found, as found result, as found condition, as found status, as received")
CHECK_DATE = split(
    "calibration date, verification date, check date, test date, inspection date, service date, "
    "date calibrated, event date, t maint date, last calibration date, "
    "performed, performed on, date performed, calibrated on, "
    "last verification date, дата поверки, "
    "дата калибровки, дата проверки, дата повірки, дата калібрування, дата перевірки"
)
TRUNCATION = split("truncation, truncation time, truntime")
REGISTER_TYPE = ("mit number",)
"""In Russia's state register, a serial number is unique only within this."""

NAMES = {
    "time": (
        *split(
            "time, failure time, failure age, time of failure, age at failure, service hours, "
            "time to event, survival time, operating time, operating hours, running hours, "
            "time in service, cycles, kilocycles, km, miles, mileage, время, наработка, "
            "время работы, ресурс, срок службы, пробег, циклы, напрацювання, наробіток, "
            "час роботи, термін служби, пробіг, цикли"
        ),
        *(word for word in TIME_UNITS if len(word) > 2),
        *(*WHOLE_LIFE, *VAGUE_TIME),
    ),
    "event": split(
        "event, events, failed, failure, failures, fail, is failure, observed, delta, событие, "
        "отказ, отказы, отказал, признак отказа, подія, відмова, відмови, ознака відмови"
    )
    + STATUS,
    "censored": split(
        "censored, is censored, right censored, censor, cens, censoring, suspended, suspension, "
        "suspensions, survived, running, цензурировано, цензурирование, цензура, приостановка, "
        "цензуровано, цензурування"
    ),
    "entry": split(
        "entry, entry time, entry age, age at entry, left truncation, start, "
        "вход, начало наблюдения, вхід, початок спостереження"
    )
    + TRUNCATION,
    "cutoff": ("cutoff", "right truncation", *TRUNCATION),
    "count": split(
        "count, counts, quantity, n, units, pcs, шт, number of units, "
        "количество, кол во, число, кількість"
    )
    + VAGUE_COUNT
    + TRIALS,
    "lower": split(
        "lower, lower bound, lower time, left, from, last good, last inspected, interval start, "
        "нижняя, нижняя граница, от, нижня, нижня межа, від"
    ),
    "upper": split(
        "upper, upper bound, upper time, right, to, first bad, interval end, "
        "верхняя, верхняя граница, до, верхня, верхня межа"
    ),
    "unit": split(
        "unit, unit id, id, serial, serial number, s n, asset, asset id, asset tag, asset number, "
        "instrument, equipment, instrument id, equipment id, control number, "
        "device, item, specimen, tag, barcode, c barcode, gauge id, gauge sn, "
        "mi number, прибор, изделие, объект, номер, образец, серийный №, инв №, заводской номер, "
        "зав номер, зав №, серийный номер, инвентарный номер, прилад, виріб, зразок, "
        "заводський номер, серійний номер, інвентарний номер"
    ),
    "date": split(
        "date, failure date, date failed, end date, removed, removal date, timestamp, дата, "
        "дата отказа, дата відмови"
    )
    + CHECK_DATE,
    "installed": split(
        "installed, installation date, start date, in service date, in service since, "
        "commissioned, purchased, ввод в эксплуатацию, дата ввода, дата установки, "
        "дата ввода в эксплуатацию, дата введення, дата встановлення"
    ),
    "restored": split("restored, repaired, repair date, returned to service, дата восстановления"),
    "repair_time": split(
        "repair time, repair hours, time to repair, ttr, downtime, время ремонта, "
        "время восстановления, час ремонту"
    ),
    "passed": split(
        "result, result status, passed, pass, passes, pass fail, outcome, verdict, in tolerance, "
        "calibration result, test result, applicability, результат, результат поверки, "
        "заключение, пригодность, годен, годных, в допуске, "
        "результат повірки, висновок, придатний, "
        "придатних, у допуску"
    )
    + AS_FOUND,
    "failed": split(
        "out of tolerance, oot, rejected, брак, забраковано, не годен, вне допуска, непридатний"
    ),
    "adjusted": split(
        "adjusted, adjustment, adjustment performed, adjustment made, adjusted and pass, adj"
    ),
    "reading": split(
        "reading, value, measurement, measured, error, deviation, drift, degradation, wear, "
        "показание, показания, значение, погрешность, отклонение, износ, показ, покази, значення, "
        "похибка, відхилення, знос"
    ),
    "limit": split("limit, tolerance, threshold, допуск, предел, порог, межа, поріг"),
    "cause": split("cause, mode, reason, mechanism, причина"),
    "time_unit": split("unit, units, time unit, uom, единица, одиниця"),
    "type": split("type, equipment type, model, kind, тип") + REGISTER_TYPE,
    "group": split("group, degradation group, группа, група"),
    "age": AGE,
    "since_verification": split("since verification, time since verification, since calibration"),
    "last_verification": split(
        "last verification, last verified, verified, last calibration, last calibrated, "
        "последняя поверка, остання повірка"
    )
    + CHECK_DATE,
    "due": split(
        "due, due date, next due, next due date, calibration due, calibration due date, "
        "next calibration, next calibration date, t maint next date, valid date, valid until, "
        "действительна до, следующая поверка, наступна повірка"
    ),
    "model": split(
        "mfr model, manufacturer model, "
        "model, model number, model name, model id, part number, c model number, модель, тип си"
    )
    + REGISTER_TYPE,
    "class_": split(
        "class, category, family, discipline, equipment class, instrument class, asset class, "
        "equipment category, type, equipment type, instrument type, asset type, gauge type, kind, "
        "класс, тип, вид измерений, клас"
    ),
    "interval": INTERVAL
    + split(
        "calibration interval, calibration frequency, calibration cycle, present interval, "
        "current interval, assigned interval, frequency, cycle"
    ),
    "hours": split(
        "hrs, "
        "hours, labor hours, labour hours, labor, labour, calibration hours, standard hours, "
        "std hours, tech hours, technician hours, bench hours, man hours, work hours, "
        "calibration time, labor time, labour time, time spent, time required, actual work, "
        " трудоемкость, нормо часы, трудомісткість"
    ),
    "as_left": split("as left, as left result, as left condition, as left status"),
    "status": STATUS,
    "state": split("state, name, состояние, стан"),
    "share": split("share, exact, probability, p, value, доля, вероятность, частка, ймовірність"),
}
"""By role."""

TEMPERATURE = split("temp, temperature, celsius, kelvin, fahrenheit, температура")
STRESS = TEMPERATURE + split(
    "stress, volt, volts, voltage, kv, load, pressure, humidity, current, speed, rpm, "
    "напряжение, нагрузка"
)
CATEGORY = split(
    "model, priority, lot, batch, site, location, plant, line, make, manufacturer, "
    "vendor, supplier, technician, operator, owner, department, customer, version, region, "
    "модель, партия, цех, партія"
)
KIND = split("type, class, group, kind, тип, группа, група")
OF_EQUIPMENT = split(
    "equipment, unit, asset, part, item, product, device, instrument, component, test, "
    "прибора, оборудования, приладу"
)
"""An `equipment type` is a group, but a `removal type` may be a status."""
DESCRIPTIVE = (
    *(*STRESS, *CATEGORY),
    *split(
        "cost, price, weight, mass, size, frequency, order, certificate, note, notes, comment, "
        "comments, remarks, description, labor, labour, цена, стоимость, примечание, примітка"
    ),
)
"""Words that say what a column is. It then stops a command only if its values speak strongly."""

"""How `intervals` reads exports, and when it asks or refuses."""

import re

import numpy as np
import pytest
from pytest import approx

import fleetmc
from fleetmc import InputError
from tests.api.small_lab import SMALL, rows_of, small
from tests.synthetic_export import (
    LAST_DAY,
    Kind,
    export,
    true_interval,
    weibull,
)


def vendor(columns, name):
    """The same records as another system would export them."""
    failed = np.array(columns["AsFoundResult"]) == "FAIL"
    adjusted = (np.array(columns["Adjusted"]) == "yes") & ~failed
    months = [6 if it == "wrench" else 12 for it in columns["Model"]]
    same = [columns[it] for it in ("AssetId", "Model", "ServiceDate", "LaborHours")]
    if name == "status":
        own = {"AsFoundResult": columns["AsFoundResult"], "AsLeftResult": ["PASS"] * failed.size}
        own |= {"ResultStatus": np.where(adjusted, "PASS *", "PASS"), "Interval": months}
        names = "AssetTag", "ModelNumber", "ServiceDate", "Std Hours"
    elif name == "frequency":
        own = {"as_found_condition": np.where(failed, "Out of Tolerance", "In Tolerance")}
        own |= {"adjustment_performed": adjusted, "Calibration_Frequency": months}
        own |= {"Calibration_Frequency_UOM": ["Months"] * failed.size}
        names = "Gage_ID", "Model_No", "Last_Calibration_Date", "Hours"
    elif name == "units":
        own = {"Received Condition": columns["AsFoundResult"], "Adjustment Made": adjusted}
        own |= {"Returned Condition": ["Pass"] * failed.size, "Labor Unit": ["MIN"] * failed.size}
        own |= {"Interval": [it % 11 for it in months]}
        own |= {"Interval UOM": ["Y" if it == 12 else "M" for it in months]}
        same[3], names = [60 * it for it in same[3]], ("Barcode", "Model", "Event Date", "Labor")
    elif name == "joined":
        due = dict(zip(same[0], columns["DueDate"], strict=True))
        own = {"Next Due": [due[it] for it in same[0]], "Adjusted": adjusted}
        own |= {"Result": ["Pass"] * failed.size, "Found OOT": np.where(failed, "Y", "N")}
        last = dict(zip(same[0], same[2], strict=True))
        own |= {"Last Cal Date": [last[it] for it in same[0]]}
        own |= {"S/N": ["N/A" if it.endswith("7") else f"S{it}" for it in same[0]]}
        names = "Asset", "Model", "Performed On", "Time Spent"
    else:
        own = {"OOT": failed.astype(int), "Adjusted": adjusted.astype(int)}
        own |= {"Cal Interval": [f"{it} months" if it < 12 else "Annually" for it in months]}
        names = "cBarcode", "Model", "tMaintDate", "Labor Hours"
    return dict(zip(names, same, strict=True)) | own


@pytest.mark.parametrize("name", ["status", "frequency", "units", "joined", "words"])
def test_vendors_exports_give_the_same_answer(name):
    found = fleetmc.intervals(vendor(export(SMALL, 1), name), as_of=str(LAST_DAY))
    for model, expected in zip(found.models, small().models, strict=True):
        assert model.best_days == approx(expected.best_days, rel=1e-3)
        assert model.hours_per_year == approx(expected.hours_per_year)


def test_repeated_rows_and_checks_of_repairs_change_nothing():
    columns = export(SMALL, 1)
    recent = np.array(columns["ServiceDate"], "M8[D]") > LAST_DAY - 400
    again = rows_of(columns, (np.array(columns["AsFoundResult"]) == "FAIL") & ~recent)
    for key in ("ServiceDate", "DueDate"):
        again[key] = [str(np.datetime64(it) + 2) for it in again[key]]
    longer = {name: 2 * cells + again[name] for name, cells in columns.items()}
    for model, expected in zip(fleetmc.intervals(longer).models, small().models, strict=True):
        assert (model.checks, model.failures) == (expected.checks, expected.failures)
        assert model.best_days == approx(expected.best_days, rel=0.02)


def test_an_asset_number_names_one_asset_and_a_serial_number_one_in_each_model():
    columns = export(SMALL, 1)
    columns["Model"][0] = "misspelt"
    assert [it.units for it in fleetmc.intervals(columns).models] == [60, 40, 30]
    columns = export(SMALL, 1)
    columns["Serial"] = [it[-3:] for it in columns.pop("AssetId")]
    assert [it.units for it in fleetmc.intervals(columns).models] == [60, 40, 30]


def test_retired_assets_count_in_the_fit_and_not_in_the_work():
    columns = export(SMALL, 1)
    columns["Status"] = ["Scrapped" if it.endswith("0") else "Active" for it in columns["AssetId"]]
    found = fleetmc.intervals(columns)
    assert [it.units for it in found.models] == [54, 36, 27]
    assert [it.best_days for it in found.models] == approx([it.best_days for it in small().models])


def test_one_model_and_one_row_for_each_asset():
    kind = Kind("m", weibull(1.5, 1300), 1500)
    columns = export([kind], 11, years=1, late=0)
    del columns["Model"], columns["Class"]
    found = fleetmc.intervals(columns)
    (model,) = found.models
    assert (
        model.checks == model.units
        and model.low_days < true_interval(kind.life, 0.85) < model.high_days
    )
    assert found.backtest.verdict == "inconclusive"
    del columns["DueDate"]
    with pytest.raises(InputError, match=r"no column gives its interval.*current_days='DAYS'"):
        fleetmc.intervals(columns)
    assert fleetmc.intervals(columns, current_days=365).models[0].best_days == model.best_days


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({"AsFoundResult": None}, {}, "need each check's result as found"),
        ({"AsFoundResult": "FAIL"}, {}, "every check in 'AsFoundResult' is a failure"),
        ({"ServiceDate": None, "DueDate": None}, {}, "need each check's date"),
        ({"LaborHours": None}, {"hours_per_year": 900}, "needs the hours of a check"),
        ({}, {"target": 85}, "target: 85 is not allowed"),
        ({}, {"as_of": "2001-01-01"}, "is before the first check"),
        ({}, {"out": "lab.csv"}, "end its name in .xlsx"),
    ],
)
def test_what_cannot_be_answered_is_refused(change, options, message):
    columns = export(SMALL, 1)
    size = len(columns["Model"])
    columns |= {name: cell and [cell] * size for name, cell in change.items()}
    with pytest.raises(InputError, match=message):
        fleetmc.intervals({name: it for name, it in columns.items() if it}, **options)


@pytest.mark.parametrize(
    "gone, name, cells, way",
    [
        ("Model", "Bezeichnung", lambda it: it["Model"], "by='Bezeichnung'"),
        ("LaborHours", "Labor", lambda it: [90] * len(it["Model"]), "hours_unit='minute'"),
        (
            "DueDate",
            "Interval",
            lambda it: [6 if x == "wrench" else 1 for x in it["Model"]],
            "='none'",
        ),
        (
            "",
            "Service Type",
            lambda it: np.resize(["Calibration", "Battery"], len(it["Model"])),
            "skip",
        ),
        ("AssetId", "Asset", lambda it: ["N/A", "N/A", *it["AssetId"][2:]], "names no asset"),
    ],
)
def test_a_column_that_could_mislead_is_asked_about(gone, name, cells, way):
    columns = export(SMALL, 1)
    columns[name] = cells(columns)
    columns.pop(gone, None)
    with pytest.raises(InputError, match=way):
        fleetmc.intervals(columns)


@pytest.mark.parametrize(
    "name, failed, passed",
    [("OOT", "X", ""), ("Found OOT?", "x", ""), ("Received In Tol", "No", "Yes")],
)
def test_a_flag_of_the_state_as_found_is_preferred_to_a_result(name, failed, passed):
    columns = export(SMALL, 1)
    columns[name] = [failed if it == "FAIL" else passed for it in columns.pop("AsFoundResult")]
    columns["Result"] = ["Pass"] * len(columns[name])
    assert fleetmc.intervals(columns).models == small().models


@pytest.mark.parametrize(
    "name, words, way",
    [
        ("AsFoundResult", ("Pass", "Pass - Adjusted", "Fail"), "'pass-adjusted'"),
        ("Action Taken", ("Calibrated", "Adjusted", "Repaired"), "adjusted='Action Taken'"),
    ],
)
def test_adjustments_in_words_are_offered_as_such(name, words, way):
    columns = export(SMALL, 1)
    rows = zip(columns["AsFoundResult"], columns.pop("Adjusted"), strict=True)
    columns[name] = [words[(found == "FAIL") + (touched == "yes")] for found, touched in rows]
    with pytest.raises(InputError, match=way):
        fleetmc.intervals(columns)


def test_failures_that_only_the_remarks_tell_of_are_asked_about():
    columns = export(SMALL, 1)
    del columns["Adjusted"]
    columns["Remarks"] = ["OOT on arrival" * (it == "FAIL") for it in columns.pop("AsFoundResult")]
    columns["Result"] = ["Fail"] + ["Pass"] * (len(columns["Model"]) - 1)
    with pytest.raises(InputError, match="passed='Remarks'"):
        fleetmc.intervals(columns)


def test_a_column_that_tells_more_assets_apart_is_asked_about():
    columns = export(SMALL, 1)
    columns["Control #"], columns["Instrument"] = columns.pop("AssetId"), columns["Class"]
    with pytest.raises(InputError, match="unit='Control #'"):
        fleetmc.intervals(columns)


def test_the_day_on_which_a_check_itself_was_due_gives_no_interval():
    columns = export(SMALL, 1)
    columns["DueDate"] = [str(np.datetime64(it) + 9) for it in columns["ServiceDate"]]
    present = [it.current_days for it in fleetmc.intervals(columns).models]
    assert present == approx([it.current_days for it in small().models], rel=0.1)


WORDS = dict.fromkeys(["No damage, zeroed", "Cal + Adjust", "A"], "yes")
WORDS |= dict.fromkeys(["w/o adjustment", "Cal only"], "no")


@pytest.mark.parametrize(
    "name, adjusted, others, options",
    [
        ("As Left", ["Pass (adjusted)"], ["Pass"], {}),
        ("As Left", ["Pass - Adjusted", "Adjusted"], ["Pass", "Pass, not adjusted"], {}),
        ("Remarks", ["Adjusted to nominal"], [""], {"means": {"Adjusted to nominal": "yes"}}),
        ("Remarks", ["No damage, zeroed"], ["w/o adjustment"], {"means": WORDS}),
        ("Action", ["Cal + Adjust"], ["Cal only"], {"means": WORDS}),
        ("Action", ["A"], ["N"], {"means": WORDS}),
        ("Remarks", [f"Adj. by {n} ppm" for n in range(20)], ["", "No adjustment needed"], {}),
    ],
)
def test_adjustments_in_words_are_never_lost(name, adjusted, others, options):
    columns = export(SMALL, 1)
    marks = zip(columns.pop("Adjusted"), columns["AsFoundResult"], strict=True)
    words = [
        ["Repaired"] if result == "FAIL" else adjusted if mark == "yes" else others
        for mark, result in marks
    ]
    columns[name] = [each[row % len(each)] for row, each in enumerate(words)]
    if name != "As Left":
        with pytest.raises(InputError, match="may mark adjustments"):
            fleetmc.intervals(columns)
        options = options | {"adjusted": name}
    if "means" in options:
        with pytest.raises(InputError, match=f"is not yes or no.*{re.escape(adjusted[0])} = yes"):
            fleetmc.intervals(columns, adjusted=name)
    found = fleetmc.intervals(columns, **options)
    assert [it.best_days for it in found.models] == [it.best_days for it in small().models]

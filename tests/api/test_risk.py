"""The risks of a check against published values, SciPy's quadrature and enumeration."""

import csv
import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import fleetmc

BEARINGS = {"upper": 2, "value": {"law": "gamma", "shape": 4, "scale": 0.25}, "error": 0.25}
SIMPLE = ("risk", "--tolerance", 1, "--error-ratio", 0.5)


def joint(result):
    return result.joint_false_accept, result.joint_false_reject


def conditional(result):
    return result.false_failure, result.undetected_failure


def test_the_simple_form():
    first, second = (
        fleetmc.risk(tolerance=1, error_ratio=0.5),
        fleetmc.risk(tolerance=2, error=0.25),
    )
    assert conditional(first) == pytest.approx((0.1798829053, 0.2175197666), abs=1e-10)
    assert conditional(second) == pytest.approx((0.0155588144, 0.1759568879), abs=1e-10)
    assert joint(second) == pytest.approx((0.00800608, 0.01485088), abs=1e-8)


@pytest.mark.parametrize(
    "limits",
    [
        {"nominal": 1500, "tolerance": 0.2, "guard_band": 0.02},
        {"lower": 1499.8, "upper": 1500.2, "accept_lower": 1499.82, "accept_upper": 1500.18},
    ],
)
def test_the_jcgm_106_resistors(limits):
    result = fleetmc.risk(value=0.12, error=0.04, **limits)
    assert joint(result) == pytest.approx((0.0098783, 0.0690265), abs=5e-8)


def test_the_jcgm_106_bearings():
    assert joint(fleetmc.risk(BEARINGS, accept_upper=1.67183)) == pytest.approx(
        (0.001000, 0.075494), abs=5e-7
    )
    found = fleetmc.risk(BEARINGS, require="joint_false_accept<=0.1%")
    assert found.accept_upper == pytest.approx(1.67183, abs=5e-6)
    assert found.lower is found.accept_lower is None


@pytest.mark.parametrize(
    ("value", "error"),
    [
        (stats.norm(0.3, 0.8), stats.uniform(-0.4, 0.8)),
        (stats.t(2.5), stats.laplace(0, 0.1)),
        (stats.gamma(0.5, -0.9), stats.norm(0, 0.2)),
        (stats.triang(0.27, -2, 4), stats.triang(0.8, -0.5, 0.7)),
        (stats.uniform(-1.5, 3), stats.arcsine(-0.3, 0.6)),
        (stats.cauchy(), stats.cauchy(0, 0.05)),
    ],
)
def test_any_laws_with_a_bias_and_a_guard_band(value, error):
    def passes(level):
        reading = value.ppf(level) + 0.05
        return error.cdf(1.1 - reading) - error.cdf(-0.7 - reading)

    def over(start, end):
        edges = np.linspace(start, end, 20_001)
        return integrate.simpson(passes(edges), x=edges)

    low, high = value.cdf([-0.8, 1.2])
    result = fleetmc.risk(
        value=value, error=error, lower=-0.8, upper=1.2, bias=0.05, guard_band=0.1
    )
    expected = over(0, low) + over(high, 1), high - low - over(low, high)
    assert joint(result) == pytest.approx(expected, abs=2e-7)


def test_uniform_laws_by_geometry():
    value, error = ({"law": "uniform", "half_width": half} for half in (2, 0.5))
    assert joint(fleetmc.risk(tolerance=1, value=value, error=error)) == pytest.approx(
        (1 / 16, 1 / 16), rel=1e-12
    )


@pytest.mark.parametrize(("name", "outside"), [("triangular", 1 / 4), ("arcsine", 2 / 3)])
def test_named_bounded_laws(name, outside):
    error = {"law": name, "half_width": 2, "mean": 5}
    result = fleetmc.risk(tolerance=1, value=[0], error=error, bias=-5)
    assert result.false_failure == pytest.approx(outside)


def test_the_error_ratio_is_taken_of_the_values_own_deviation():
    by_ratio = fleetmc.risk(BEARINGS | {"error": None, "error_ratio": 0.5})
    assert joint(by_ratio) == pytest.approx(joint(fleetmc.risk(BEARINGS)), rel=1e-10)


def test_extreme_checks_reach_their_limits():
    assert conditional(fleetmc.risk(tolerance=1, error_ratio=0)) == (0, 0)
    fine = fleetmc.risk(tolerance=8, error_ratio=1e-6)
    edge = 2 * stats.norm.pdf(8) * 1e-6 / math.sqrt(2 * math.pi)
    assert joint(fine) == pytest.approx((edge, edge), rel=1e-4, abs=0)
    assert fleetmc.risk(tolerance=50, error_ratio=0.1).undetected_failure is None


def test_samples_of_both_are_counted_pair_by_pair_and_limits_are_included():
    tenths, errors = np.arange(-6, 7), np.array([-2, 0, 0, 1])
    inside, passes = abs(tenths)[:, None] <= 3, abs(tenths[:, None] + errors) <= 3
    result = fleetmc.risk(nominal=0.7, tolerance=0.3, value=(tenths + 7) / 10, error=errors / 10)
    assert joint(result) == pytest.approx(((~inside & passes).mean(), (inside & ~passes).mean()))


@pytest.mark.parametrize("key", ["value", "error"])
def test_many_samples_of_a_law_stand_for_it(key):
    laws = {"value": 1.0, "error": 0.5}
    samples = laws[key] * stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    result = fleetmc.risk(laws | {key: samples}, tolerance=1)
    assert conditional(result) == pytest.approx((0.1798829, 0.2175198), abs=2e-4)


@pytest.mark.parametrize(
    "name",
    [
        "false_failure",
        "undetected_failure",
        "joint_false_reject",
        "joint_false_accept",
        "outside_if_accepted",
    ],
)
@pytest.mark.parametrize("count", [1, 3])
def test_the_guard_band_just_meets_the_required_risk(name, count):
    check = {"tolerance": 2, "error_ratio": 0.25, "count": count}
    found = fleetmc.risk(check, require=f"{name}<=0.004")
    assert 0.004 * (1 - 1e-9) < getattr(found, name) <= 0.004
    assert getattr(fleetmc.risk(check, guard_band=found.guard_band), name) == getattr(found, name)


def test_a_risk_that_always_holds_needs_no_guard_band():
    result = fleetmc.risk(tolerance=4, error_ratio=0.25, require="joint_false_accept<=0.01")
    assert result.guard_band == 0
    assert "any guard band" in result.notes[0]


@pytest.mark.parametrize("needed", [1, 2, 3, 4])
def test_a_system_against_enumeration(needed):
    known = {"in_tolerance": 0.8, "false_failure": 0.1, "undetected_failure": 0.3}
    parameters = [{"tolerance": 1, "count": 2}, {"upper": 1.5}, known]
    system = fleetmc.risk(parameter=parameters, error_ratio=0.5, needed=needed)
    first, second = (vars(fleetmc.risk(it, error=0.5)) for it in ({"tolerance": 1}, {"upper": 1.5}))

    def chance(part, sound, passes):
        wrong = part["false_failure" if sound else "undetected_failure"]
        share = part["in_tolerance"] if sound else 1 - part["in_tolerance"]
        return share * (1 - wrong if sound == passes else wrong)

    table = np.zeros((2, 2))
    for sound, passes in itertools.product(itertools.product((0, 1), repeat=4), repeat=2):
        chances = map(chance, (first, first, second, known), sound, passes)
        table[int(sum(sound) >= needed), int(sum(passes) >= needed)] += math.prod(chances)
    assert conditional(system) == pytest.approx(
        (table[1, 0] / table[1].sum(), table[0, 1] / table[0].sum()), rel=1e-12
    )


@pytest.mark.parametrize(
    ("keys", "check"),
    [
        ({"tolerance": 2, "error_ratio": 0.25, "guard_band": 0.1}, None),
        ({"tolerance": BEARINGS | {"guard_band": 0.2}}, BEARINGS | {"guard_band": 0.2}),
        ({"tolerance": (PAIR := {"tolerance": 1, "error": [-0.2, 0.1], "count": 2})}, PAIR),
    ],
)
def test_a_check_stands_in_a_scenario_for_its_conditional_risks(keys, check):
    names = ("false_failure", "undetected_failure")
    direct = dict(zip(names, conditional(fleetmc.risk(check or keys)), strict=True))
    through = fleetmc.load("classical", dict.fromkeys(names) | keys)
    assert fleetmc.solve(through).states == fleetmc.solve(fleetmc.load("classical", direct)).states


def test_optimize_varies_a_guard_band():
    values = {
        "false_failure": None,
        "undetected_failure": None,
        "tolerance": BEARINGS,
        "repair": 20,
    }
    scenario = fleetmc.load("classical", values)
    found = fleetmc.optimize(scenario, vary={"tolerance.guard_band": (-1, 1)}).to_dict()
    best = found["parameters"]["tolerance.guard_band"]
    for step in (-0.02, 0.02):
        near = fleetmc.solve(scenario.with_values({"tolerance.guard_band": best + step}))
        assert near.readiness.exact < found["measures"]["readiness"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"guard_band": 0.1}, "a guard band needs tolerance"),
        ({"tolerance": BEARINGS, "error_ratio": 1}, "tolerance.error_ratio"),
        ({"tolerance": BEARINGS | {"eror": 1}}, "tolerance: unknown key 'eror'"),
        ({"tolerance": BEARINGS | {"value": [1, 1.5]}}, "tolerance: no value lies outside"),
        ({"tolerance": BEARINGS | {"value": {"file": "x.csv"}}}, "holds its own samples"),
        ({"tolerance": 1, "error_ratio": 0.1, "guard_band": 1}, "guard_band: the acceptance"),
    ],
)
def test_a_bad_check_in_a_scenario_is_refused(keys, words):
    with pytest.raises(fleetmc.InputError, match=words):
        fleetmc.load("classical", {"false_failure": None, "undetected_failure": None} | keys)


def test_the_command_labels_both_kinds_of_risk(cli):
    lines = cli(*SIMPLE).out.splitlines()
    assert any("conditional, α" in line and "0.17988291" in line for line in lines)
    assert any("joint" in line and "0.069021308" in line for line in lines)
    assert cli(*SIMPLE, "--json").json() == fleetmc.risk(tolerance=1, error_ratio=0.5).to_dict()


def test_samples_come_from_a_table_beside_the_file_or_from_an_option(cli):
    Path("lab").mkdir()
    Path("lab/errors.csv").write_text("gauge;drift\n1;0,01\n2;-0,2\n3;0,15\n")
    Path("lab/check.toml").write_text('tolerance = 1\nerror = {file="errors.csv", column="drift"}')
    expected = fleetmc.risk(tolerance=1, error=[0.01, -0.2, 0.15]).false_failure
    options = ("risk", "--tolerance", 1, "--error", "lab/errors.csv")
    assert cli("risk", "lab/check.toml", "--json").json()["false_failure"] == expected
    assert cli(*options, "--error-column", "drift", "--json").json()["false_failure"] == expected
    cli(*options).refused("errors.csv", "--error-column")


def test_curves_go_to_a_table_a_csv_file_and_a_plot(cli):
    curves = ("risk", "--vary", "tolerance=1:2:3", "--vary", "error_ratio=.25,0.5")
    assert "0.179883" in cli(*curves, "--csv", "r.csv", "--plot", "r.svg").out
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [row["tolerance"] for row in rows] == ["1.0", "1.0", "1.5", "1.5", "2.0", "2.0"]
    assert float(rows[4]["undetected_failure"]) == pytest.approx(0.1759568879)
    assert "error_ratio = 0.25" in Path("r.svg").read_text(encoding="utf-8")
    cli(*curves, "--csv", "new.csv", "--plot", "r.svg").refused("r.svg", "already exists")
    assert not Path("new.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["risk"], "--tolerance 1 --error-ratio 0.5"),
        (SIMPLE[:3], "exactly one of error_ratio and error"),
        ([*SIMPLE, "--upper", 2], "either a tolerance, or a lower or upper limit"),
        ([*SIMPLE, "--bias", "nan"], "bias: nan is not allowed"),
        ([*SIMPLE, "--value", "{mean=1500, sd=1}"], "no value lies between the limits -1 and 1"),
        ([*SIMPLE, "--value", "uniform"], "no number, file or valid TOML"),
        ([*SIMPLE, "--value", '{law="unifrom"}'], "did you mean 'uniform'"),
        ([*SIMPLE, "--needed", 2], "needed: 2 is more than there are parameters"),
        ([*SIMPLE, "--count", 10**9], "too many"),
        ([*SIMPLE, "--require", "beta<=0.1"], "unknown risk 'beta'"),
        ([*SIMPLE, "--require", "false_failure>=0.1"], "give an upper limit"),
        ([*SIMPLE, "--require", "outside_if_accepted<=1e-6"], "no guard band gives"),
        ([*SIMPLE, "--guard-band", 0.1, "--require", "false_failure<=0.1"], "sets the guard band"),
        ([*SIMPLE, "--vary", "guard_band=0,2"], "(at guard_band = 2)"),
        ([*SIMPLE, "--vary", "bias=0:1"], "LOW:HIGH:N"),
        ([*SIMPLE, "--plot", "r.png"], "add --vary"),
    ],
)
def test_bad_input_is_refused(cli, arguments, words):
    cli(*arguments).refused(words)


def test_the_acceptance_limit_for_a_single_reading():
    required = {"tolerance": 10, "require": "specific_risk<=0.02"}
    for error in ({"error": 1.2755}, {"tur": 4, "coverage": 2.5 / 1.2755}):
        found = fleetmc.risk(**required, **error)
        assert found.accept_upper == pytest.approx(7.3804, abs=6e-5) == -found.accept_lower
        assert found.specific_risk == pytest.approx(0.02) and found.false_failure is None


def test_the_risk_of_one_reading():
    found = fleetmc.risk(lower=12.5, upper=16.3, error=1.8, reading=13.6)
    assert found.reading_in_tolerance == pytest.approx(0.66, abs=0.005)
    assert "13.6 is in tolerance with chance 0.6626" in str(found)


def test_a_reading_with_a_known_spread_follows_the_normal_posterior():
    spread, error = 10 / stats.norm.ppf(0.975), 10 / 8
    found = fleetmc.risk(tolerance=10, in_tolerance=0.95, tur=4, reading=9)
    weight = spread**2 / (spread**2 + error**2)
    posterior = stats.norm(9 * weight, error * weight**0.5)
    assert found.reading_outside == pytest.approx(posterior.sf(10) + posterior.cdf(-10), rel=1e-6)
    same = fleetmc.risk(tolerance=10, value=spread, error=error)
    assert found.in_tolerance == pytest.approx(0.95)
    assert found.joint_false_accept == pytest.approx(same.joint_false_accept)


def test_cpk_is_of_the_nearer_limit():
    found = fleetmc.risk(lower=0, upper=10, nominal=7, cpk=1, error=0.1)
    assert 1 - found.in_tolerance == pytest.approx(stats.norm.sf(3) + stats.norm.sf(7))


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"tolerance": 1, "tur": 4, "error": 0.1}, "exactly one of"),
        ({"tolerance": 1, "tur": 4, "cpk": 1, "in_tolerance": 0.9}, "keep one"),
        ({"upper": 1, "tur": 4}, "needs two limits"),
        ({"tolerance": 1, "tur": 4, "in_tolerance": 1}, "below 1"),
        (
            {"tolerance": 1, "tur": 4, "require": "joint_false_accept<=0.02"},
            "how the values spread",
        ),
        ({"tolerance": 1, "error": 0.1, "count": 2, "reading": 0.5}, "one parameter"),
        ({"tolerance": 1, "error": 1, "require": "specific_risk<=0.02"}, "no guard band gives"),
    ],
)
def test_the_lab_s_terms_are_checked(keys, message):
    with pytest.raises(fleetmc.InputError, match=message):
        fleetmc.risk(**keys)


def test_the_least_sum_of_the_two_errors():
    found = fleetmc.risk(error_ratio=0.5, vary={"tolerance": np.linspace(2.36, 2.39, 31)})
    least = min(found.curve, key=lambda row: row["alpha_plus_beta"])
    assert least["alpha_plus_beta"] == pytest.approx(0.31053, abs=5e-6)
    assert least["tolerance"] == pytest.approx(2.373)
    assert "at tolerance = 2.373" in str(found)
    single = fleetmc.risk(tolerance=1, error_ratio=0.5)
    assert single.alpha_plus_beta == pytest.approx(0.1798829053 + 0.2175197666)
    assert fleetmc.risk(tolerance=1, tur=4).alpha_plus_beta is None


def test_two_finely_varied_keys_give_surfaces():
    vary = {"tolerance": np.linspace(1, 3, 6), "error_ratio": np.linspace(0.1, 0.6, 6)}
    panels = [axes for axes in fleetmc.risk(vary=vary).plot().axes if axes.get_title()]
    assert [axes.get_ylabel() for axes in panels] == ["error ratio z"] * 5
    assert all(axes.collections for axes in panels) and panels[-1].get_title() == "α + β"

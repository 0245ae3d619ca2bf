import random
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fleetmc
from fleetmc.bundled import FOLDER
from tests import synthetic_records as synthetic

LIVES = "hours,event\n120,1\n340,0\n410,1\n560,1\n800,0\n950,1\n"
CHECKS = (
    "unit,date,result\n"
    "A,2020-01-01,new\nA,2020-01-21,pass\nA,2020-02-20,fail\nA,2020-03-01,pass\nA,2020-03-31,pass\n"
    "B,2020-01-01,new\nB,2020-01-31,fail\nB,2020-03-21,pass\nB,2020-04-10,fail\n"
)
PATHS = "unit,hours,wear,limit\n" + "".join(
    f"{unit},{10 * step},{step * (1 + unit / 7) + step * unit % 3 / 5:.2f},9\n"
    for unit in range(4)
    for step in range(4)
)
SCENARIO = 'model = "classical"\nclock = "age"\ninterval = 90\nverification = 1\nrepair = 5\n'


@pytest.fixture
def fit(cli):
    def run(text, *options):
        Path("data.csv").write_text(text, encoding="utf-8")
        return cli("fit", "data.csv", *options)

    return run


@pytest.fixture
def weibull(fit):
    def run(text, *options):
        outcome = fit(text, "--law", "weibull", "--json", *options)
        assert outcome.code == 0, outcome.err
        return pytest.approx(outcome.json()["fits"][0]["parameters"], rel=1e-5)

    return run


def relabelled(header, failed, running):
    rows = (f"{row[:3]},{failed if row[-1] == '1' else running}" for row in LIVES.split()[1:])
    return "\n".join([header, *rows])


def test_the_report_says_how_the_file_was_read_and_gives_a_line_to_paste(fit):
    out = fit("Trial\n" + LIVES, "--plot", "fits.png").out
    for words in ("6 rows", "time = 'hours'", "failures 4, right-censored 2", "Passed over row 1"):
        assert words in out
    life = tomllib.loads(next(it for it in out.splitlines() if it.startswith("life = ")))["life"]
    best = fleetmc.fit("data.csv").fits[0]
    assert life.pop("law") == best["law"]
    assert life == pytest.approx(best["parameters"], rel=1e-6)
    assert Path("fits.png").read_bytes().startswith(b"\x89PNG")
    fit(LIVES, "--plot", "fits.png").refused("fits.png", "--force")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (relabelled("Time (h),Status", "F", "S"), []),
        (relabelled("hours,censored", "no", "yes"), []),
        (relabelled("hours,cens", "failed", "censored"), []),
        (relabelled("hours,failed", "fail", "pass"), []),
        (relabelled("hours,result", "failed", "suspended"), []),
        (relabelled('"Наработка, ч",Отказ', "да", "нет"), []),
        (relabelled("Напрацювання,Відмова", "так", "ні"), []),
        (relabelled("hours,event,censored", "1,0", "0,1"), []),
        (relabelled("x,flag", 0, 1), ["--censored", "flag"]),
        (LIVES.partition("\n")[2], ["--event", "2"]),
        ("from,to\n120,120\n340,\n410,410\n560,560\n800,inf\n950,950\n", []),
        (
            "installed,removed,failed\n"
            + "".join(
                f"2000-01-01,{np.datetime64('2000-01-01') + int(row[:3])}{row[3:]}\n"
                for row in LIVES.split()[1:]
            ),
            [],
        ),
    ],
)
def test_other_spellings_of_the_same_lives(weibull, text, options):
    assert weibull(text, *options).expected == weibull(LIVES)


def test_counts_and_left_censoring(weibull):
    assert weibull("t,n\n1,2\n3,1\n4,0\n7,3\n").expected == weibull("t\n1\n1\n3\n7\n7\n7\n")
    table = weibull("t,failures,suspensions\n1,2,\n3,1,2\n")
    assert table.expected == weibull("t,event\n1,1\n1,1\n3,1\n3,0\n3,0\n")
    assert weibull("t,event\n2,left\n3,F\n7,F\n").expected == weibull("lower,upper\n,2\n3,3\n7,7\n")


def test_other_spellings_of_the_same_checks(weibull):
    expected = weibull("lower,upper\n20,50\n40,\n0,30\n50,70\n")
    header, *rows = CHECKS.splitlines()
    results = ["pass", "fail", "pass", "pass", "fail", "pass", "fail"]

    def timed(name, times):
        cells = zip("AAAABBB", times, results, strict=True)
        return f"unit,{name},result\n" + "".join(f"{u},{t},{r}\n" for u, t, r in cells)

    for text, *options in [
        [CHECKS],
        ["\n".join([header, *rows[::-1]])],
        [CHECKS.replace("new", "pass")],
        [CHECKS + "A,2020-02-20,pass\n"],
        [
            CHECKS.replace("pass", "годен")
            .replace("fail", "Не годен")
            .replace("result", "Результат")
        ],
        [CHECKS.replace("result", "status")],
        [CHECKS.replace("result", "OOT").replace("fail", "1").replace("pass", "0")],
        [timed("time", [20, 50, 60, 90, 30, 80, 100])],
        [timed("age", [20, 50, 10, 40, 30, 50, 70])],
        [timed("Days since last cal", [20, 30, 10, 30, 30, 50, 20]), "--failed", "none"],
        [timed("interval", [20, 30, 10, 30, 30, 50, 20])],
        [timed("time", [20, 30, 10, 30, 30, 50, 20]), "--since", "check"],
    ]:
        assert weibull(text, *options).expected == expected, text
    unknown_ages = weibull(
        CHECKS.replace("new", "pass") + "C,2020-01-01,fail\nC,2020-01-31,fail\n",
        "--first",
        "unknown",
    )
    assert unknown_ages.expected == weibull("lower,upper\n40,\n50,70\n0,30\n")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LIVES.replace(",1\n", ",0\n"), [], ["rows 2 to 7", "no failures"]),
        ("hours\n5\n", [], ["row 2", "too few"]),
        ("hours\n5\n5\n5\n", [], ["rows 2 to 4", "all times are equal"]),
        (LIVES.replace("410", "-410"), [], ["row 4", "'-410'", "0 or more"]),
        (LIVES.replace("410", "0"), [], ["row 4", "above 0"]),
        (LIVES.replace("410", "lost"), [], ["row 4", "'lost' is not a number"]),
        (LIVES.replace("410", '"1,410"'), [], ["row 4", "--decimal"]),
        (relabelled("hours,event,censored", "1,1", "0,0"), [], ["row 2", "contradicts", "--event"]),
        (relabelled("hours,censor", 1, 0), [], ["--event", "--censored"]),
        (relabelled("hours,flag", 1, 0), [], ["'flag'", "--event"]),
        (relabelled("hours,status", "fail", "pass"), [], ["--event", "--passed"]),
        (relabelled("hours,result", 1, 0), [], ["--passed", "--failed"]),
        (relabelled("hours,cause", "seal", "still running"), [], ["'cause'", "--event"]),
        ("unit,date,result\nA,2020-01-01,pass\nB,2020-02-01,fail\n", [], ["--installed"]),
        ("hours,km\n1,2\n3,4\n", [], ["--time"]),
        ("hours,entry\n5,1\n3,4\n", [], ["row 3", "'entry'"]),
        ("lower,upper\n5,6\n4,3\n", [], ["row 3", "below"]),
        ("weeks,tested,passed\n5,6,7\n", [], ["row 2", "more than"]),
        (CHECKS.replace("fail", "pass"), [], ["no failures"]),
        (CHECKS.replace("B,2020-01-31", ",2020-01-31"), [], ["row 8", "'unit'"]),
        ("unit,time,result\nA,5,pass\nA,4,fail\n", [], ["row 3", "--since"]),
        (PATHS.replace("limit", "x"), [], ["--limit"]),
        (PATHS + "3,30,1,9\n", [], ["row 18", "another row"]),
        (LIVES, ["--law", "wiebull"], ["--law", "'weibull'"]),
        (LIVES, ["--law", "drift"], ["--law", "cannot be fitted"]),
        (LIVES, ["--time", "huors"], ["'hours'"]),
        (LIVES, ["--confidence", "95"], ["--confidence"]),
        (LIVES, ["--false-failure", "0.1"], ["--passed"]),
        (CHECKS, ["--false-failure", "0.5", "--undetected-failure", "0.5"], ["chance"]),
        (LIVES, ["--scenario", "fleet"], ["--key"]),
        (LIVES, ["--scenario", "fleet", "--time-unit", "week"], ["--time-unit", "'day'"]),
    ],
)
def test_refusals(fit, text, options, words):
    fit(text, *options).refused(*words)


def test_readings_on_an_exact_line_have_no_spread_to_fit(fit):
    assert "as nu falls to 0" in fit("hours,wear\n0,0\n1,2\n2,4\n", "--limit", "9").out


def test_groups_are_fitted_apart(fit, weibull):
    rows = LIVES.split()[1:]
    text = "hours,event,type\n" + "".join(
        f"{it},$x^$\n{it.replace(',', '0,')},Жук\n" for it in rows
    )
    groups = fit(
        text + "5,0,new\n", "--by", "type", "--law", "weibull", "--json", "--plot", "g.svg"
    ).json()["groups"]
    small, large = (groups[name]["fits"][0]["parameters"] for name in ("$x^$", "Жук"))
    assert small == weibull(LIVES)
    assert large == pytest.approx(small | {"scale": 10 * small["scale"]}, rel=1e-5)
    assert "no failures" in groups["new"]["reason"]
    assert "$x^$" in Path("g.svg").read_text(encoding="utf-8")
    assert "--by" in fit(text, "--law", "exponential").out


def test_a_scenario_takes_its_law_from_data(cli, tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "failures.csv").write_text(LIVES)
    (path := folder / "mine.toml").write_text(
        SCENARIO + 'life = { fit = "failures.csv", law = "dn" }'
    )
    dn, gamma = (fleetmc.fit(folder / "failures.csv", law=law).life for law in ("dn", "gamma"))
    assert fleetmc.load(path).data["life"] == dn
    assert "failures.csv" not in fleetmc.load(path).to_toml()
    assert fleetmc.load(path, {"life.nu": 0.5}).data["life"] == dn | {"nu": 0.5}
    both = {"life.shape": 2, "life.law": "gamma"}
    assert fleetmc.load(path, both).data["life"] == gamma | {"shape": 2}
    in_days = fleetmc.load(path, {"time_unit": "day"}).data["life"]
    assert (24 * in_days["mu"], in_days["nu"]) == pytest.approx((dn["mu"], dn["nu"]), rel=1e-5)
    request = 'group.1.life={ fit = "study/failures.csv", law = "dn", time_unit = "hour" }'
    assert cli("solve", "fleet", "--set", request).code == 0
    cli("solve", path, "--set", "life.fit=gone.csv").refused("mine.toml", "life.fit", "gone.csv")
    cli("solve", path, "--set", "life.lwa=dm").refused("life", "'lwa'")


def test_uncertainty_reaches_readiness_and_the_best_interval(fit):
    """An exponential life has one parameter, so each end is the answer at an end of its own."""
    summary = fit(LIVES, "--law", "exponential", "--scenario", "classical", "--json").json()
    rates = summary["fits"][0]["intervals"]["rate"][::-1]
    ends = [fleetmc.load("classical", {"life.rate": rate}) for rate in rates]
    readiness = [fleetmc.solve(end).readiness.exact for end in ends]
    best = [fleetmc.optimize(end, {"interval": (5, 500)}).parameters["interval"] for end in ends]
    assert summary["scenario"]["readiness"]["interval"] == pytest.approx(readiness, rel=1e-9)
    assert summary["scenario"]["best_interval"]["interval"] == pytest.approx(best, rel=2e-3)
    assert (
        "best interval (now 50)" in fit(LIVES, "--law", "rayleigh", "--scenario", "classical").out
    )


def test_the_bundled_records_follow_their_recipe_and_give_back_their_law():
    path = FOLDER / "calibration_records.csv"
    assert path.read_text() == synthetic.calibration_records()
    errors = {
        "false_failure": synthetic.FALSE_FAILURE,
        "undetected_failure": synthetic.UNDETECTED_FAILURE,
    }
    intervals = fleetmc.fit(path, law="dn", confidence=0.999, **errors).fits[0]["intervals"]
    assert intervals["mu"][0] < synthetic.LIFE.mu < intervals["mu"][1]
    assert intervals["nu"][0] < synthetic.LIFE.nu < intervals["nu"][1]


PIECES = [
    *("", "0", "-1", "1e99", "1e-99", "1e999", "nan", "inf", "1,234", "0.5", "2", "9" * 30, "x"),
    *('"', ",", ";", "\t", "\n", "\x00", "Жук", "01/02/2020", "9999-12-31", "pass", "fail", "new"),
    *("unit", "date", "count", "entry", "upper", "censored", "result", "total", "installed"),
]


def mutated(text, rng):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(rng.randint(1, 3)):
        row, piece = rng.choice(rows), rng.choice(PIECES)
        column = rng.randrange(len(row))
        match rng.randrange(6):
            case 0:
                rows = rows[: rng.randint(1, len(rows))]
            case 1:
                rows.append(list(row))
            case 2:
                rows = [[*rows[0], piece], *([*it, rng.choice("012")] for it in rows[1:])]
            case 3:
                row[column] += piece
            case _:
                row[column] = piece
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize("text", [LIVES, CHECKS, PATHS], ids=["lives", "checks", "paths"])
def test_mutated_tables_give_a_result_or_one_line(fit, text):
    rng = random.Random(1)
    laws = ["dn", "dm", "fan", *(["drift"] if text is PATHS else ["weibull", "gamma", "rayleigh"])]
    codes = set()
    for _ in range(40):
        outcome = fit(mutated(text, rng), "--law", rng.choice(laws), "--json")
        codes.add(outcome.code)
        assert outcome.refused() is None if outcome.code else outcome.json()["fits"]
    assert codes == {0, 2}


def test_a_scenario_that_runs_to_failure_gets_its_readiness_alone():
    scenario = fleetmc.load("age_replacement", {"interval": float("inf")})
    fits = fleetmc.fit({"time": [100, 300, 450, 700, 1300]}, law="exponential", scenario=scenario)
    carried = fits.to_dict()["scenario"]
    assert "best_interval" not in carried
    assert carried["readiness"]["estimate"] == pytest.approx(570 / (570 + scenario.data["repair"]))


def test_the_russian_for_since_is_not_taken_for_seconds():
    fits = fleetmc.fit({"Наработка (с начала эксплуатации)": [1, 3, 8]}, law="exponential")
    assert fits.to_dict()["time_unit"] is None

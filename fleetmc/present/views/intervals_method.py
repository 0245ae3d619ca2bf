"""How intervals came to its figures, in words for an auditor."""

from fleetmc.analysis.intervals.choosing import SURE_ENOUGH
from fleetmc.analysis.intervals.outliers import FALSE_DISCOVERIES
from fleetmc.analysis.intervals.results import Intervals


def aim(found: Intervals) -> str:
    when = "when they come in" if found.basis == "end" else "at any moment in service"
    return f"{100 * found.target:g} % of units in tolerance {when}"


def method(found: Intervals) -> dict[str, str]:
    """By step."""
    rule = (
        "A model whose best interval is below its present one is shortened to it. One is "
        f"lengthened only as far as the target holds with chance {SURE_ENOUGH:g}."
    )
    if found.budget:
        rule = (
            f"The {found.budget:,.0f} hours a year go where they keep most units in tolerance, on "
            "average over time. If they suffice for the target, no model is let fall below it."
        )
    return {
        "Target": f"The target is {aim(found)}, in the long run, for each model.",
        "Ageing": (
            "A unit drifts out of tolerance after a random time. A repair or an adjustment makes "
            "it as new; a pass with no adjustment does not, so its next interval starts at a "
            "greater age. Each model's adjust_share of passes is taken to be adjusted from now "
            "on."
        ),
        "Errors": (
            f"A check rejects a sound unit with chance {found.false_failure:g}, and passes a "
            f"failed one with chance {found.undetected_failure:g}."
        ),
        "Fit": (
            "Each asset's results, in order and on their dates, are weighed under Weibull, DN and "
            "lognormal lives of every scale and spread. A model borrows from its class, and a "
            "class from the lab, as far as their records show them alike. rests_on says how much."
        ),
        "Limits": (
            "The best interval is the median over those laws of the one that meets the target. "
            f"Its limits hold {100 * found.confidence:g} % of their weight. Records with no "
            "failures set no upper limit. life is one law that has the best interval."
        ),
        "Recommendation": (
            f"{rule} Intervals are rounded down to whole months, or to weeks below three months, "
            "and none is more than doubled."
        ),
        "A3": (
            "The A3 test is a cross-check from the passes at about the present interval alone. It "
            "takes one cautious step, and so changes an interval less. It is given in days."
        ),
        "Flags": (
            "An asset is flagged if its model would seldom give so many failures, or so few, in "
            f"as many checks. At most {100 * FALSE_DISCOVERIES:g} % of the flags of either kind "
            "are expected to be chance."
        ),
        "Backtest": (
            "The fit is made again without the last year, and foretells each of that year's "
            "checks. If all is well, it is said to disagree in about one export of fifty, or "
            "fewer."
        ),
        "Work": (
            "An asset is due one interval after its last check, and an overdue one at once. A "
            f"technician has {found.technician_hours:,.0f} hours a year at the bench. Repairs and "
            "the checks that follow them are not counted, beyond the hours in the export."
        ),
        "Standards": "No conformity with NCSLI RP-1 or ILAC-G24 is claimed.",
    }

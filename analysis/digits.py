"""Writing numbers so that a share near 1, or near 0, keeps the digits that matter."""

import math
import re

_FORM = re.compile(r"(.*)\.(\d+)([fg])")
_KEPT = 3
"""Significant digits of the distance from 1, or from 0."""


def with_digits(value: float, form: str) -> str:
    """`format(value, form)`, with more digits where that would look like 1 or 0 and is not."""
    if not (parts := _FORM.fullmatch(form)):
        return format(value, form)
    flags, digits, kind = parts[1], int(parts[2]), parts[3]
    if 1e-15 < 1 - value < 1e-3:
        digits = max(digits, min(_KEPT - 1 - math.floor(math.log10(1 - value)), 15))
    elif kind == "f" and digits >= 4 and 0 < abs(value) < 10.0 ** (_KEPT - 1 - digits):
        digits, kind = _KEPT, "e"
    return format(value, f"{flags}.{digits}{kind}")

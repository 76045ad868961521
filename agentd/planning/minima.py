"""Every local minimum of a sextic on [0, 1], in plain floats, which beat arrays at this size."""

from collections.abc import Sequence

_DEEPEST_SPLIT = 24


def local_minima(slope: Sequence[float], depth: int = 0) -> list[float]:
    """Where the quintic with Bernstein coefficients `slope` rises through zero.

    It has no more roots than the coefficients have changes of sign, so halving isolates them.
    """
    a, b, c, d, e, f = slope
    sa, sb, sc, sd, se, sf = a < 0, b < 0, c < 0, d < 0, e < 0, f < 0
    changes = (sa != sb) + (sb != sc) + (sc != sd) + (sd != se) + (se != sf)
    if changes <= 1:
        return [_rising_root(a, b, c, d, e, f)] if sa and not sf else []
    if depth == _DEEPEST_SPLIT:
        return [0.5]
    left, right = _halves(a, b, c, d, e, f)
    return [x / 2 for x in local_minima(left, depth + 1)] + [
        (1 + x) / 2 for x in local_minima(right, depth + 1)
    ]


def _halves(
    a: float, b: float, c: float, d: float, e: float, f: float
) -> tuple[Sequence[float], Sequence[float]]:
    """De Casteljau's split at ½."""
    a1, b1, c1, d1, e1 = a + b, b + c, c + d, d + e, e + f
    a2, b2, c2, d2 = a1 + b1, b1 + c1, c1 + d1, d1 + e1
    a3, b3, c3 = a2 + b2, b2 + c2, c2 + d2
    a4, b4 = a3 + b3, b3 + c3
    middle = (a4 + b4) / 32
    return (a, a1 / 2, a2 / 4, a3 / 8, a4 / 16, middle), (
        middle,
        b4 / 16,
        c3 / 8,
        d2 / 4,
        e1 / 2,
        f,
    )


def _rising_root(a: float, b: float, c: float, d: float, e: float, f: float) -> float:
    """Newton's method inside a shrinking bracket, on the power form a + p₁x + … + p₅x⁵."""
    p1 = 5 * (b - a)
    p2 = 10 * (c - 2 * b + a)
    p3 = 10 * (d - a + 3 * (b - c))
    p4 = 5 * (e + a - 4 * (d + b) + 6 * c)
    p5 = f - a + 5 * (b - e) + 10 * (d - c)
    low, high, x = 0.0, 1.0, 0.5
    for _ in range(60):
        value = a + x * (p1 + x * (p2 + x * (p3 + x * (p4 + x * p5))))
        rate = p1 + x * (2 * p2 + x * (3 * p3 + x * (4 * p4 + x * 5 * p5)))
        if value < 0:
            low = x
        else:
            high = x
        newton = x - value / rate if rate > 0 else -1.0
        if low <= newton <= high:
            if -1e-7 < newton - x < 1e-7:
                return newton
            x = newton
        else:
            x = (low + high) / 2
    return x

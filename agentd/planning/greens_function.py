"""The cheapest detour through one point, in closed form, and in plain floats for speed.

A detour d(s) is what is added to the free cubic. It has d = d′ = 0 at s = 0 and s = 1, and costs
½∫‖d″‖². A constraint at time t, with the Lagrange multiplier λ (a vector), gives d(s) = λ·G(s, t):
the control stays continuous, and the jerk jumps by λ. Several constraints cost
½·Σ λₖ·λₗ·G(tₖ, tₗ). G is the Green's function of d⁗, known from a beam with clamped ends.
"""


def green(s: float, t: float) -> tuple[float, float, float]:
    """G, ∂G/∂s and ∂²G/∂s². For s ≤ t, G = s²(1 − t)²(3t − s(1 + 2t))/6."""
    if s > t:  # G is the same with time reversed
        s, t, sign = 1.0 - s, 1.0 - t, -1.0
    else:
        sign = 1.0
    rest = (1.0 - t) * (1.0 - t)
    a, b = rest * t, rest * (1.0 + 2.0 * t) * s  # G = s²(a/2 − b/6)
    return s * s * (a / 2.0 - b / 6.0), sign * s * (a - b / 2.0), a - b


def compliance(s: float) -> float:
    """G(s, s) = s³(1 − s)³/3. Moving the path by p at time s costs at least p²/(2·compliance)."""
    product = s * (1.0 - s)
    return product * product * product / 3.0

"""Detours as the bending of a beam clamped at s = 0 and s = 1, in plain floats.

Both minimise ∫½‖d″‖². A force f at time t bends the path by d(s) = f·G(s, t), which keeps the
control continuous and makes the jerk jump by f. Forces fₖ cost ½·Σ fₖ·fₗ·G(tₖ, tₗ).
"""

Matrix = list[list[float]]


def green(s: float, t: float) -> tuple[float, float, float]:
    """G, ∂G/∂s and ∂²G/∂s². For s ≤ t, G = s²(1 − t)²(3t − s(1 + 2t))/6."""
    if s > t:
        s, t, sign = 1.0 - s, 1.0 - t, -1.0
    else:
        sign = 1.0
    rest = (1.0 - t) * (1.0 - t)
    moment, shear = rest * t, rest * (1.0 + 2.0 * t) * s
    return s * s * (moment / 2.0 - shear / 6.0), sign * s * (moment - shear / 2.0), moment - shear


def compliance(s: float) -> float:
    """G(s, s): a push of size p at time s costs at least p²/(2·compliance)."""
    rest = s * (1.0 - s)
    return rest * rest * rest / 3.0


def solve_definite(matrix: Matrix, wanted: list[float], least: float) -> list[float] | None:
    """matrix⁻¹·wanted by elimination, or None if a pivot keeps under `least` of its first size.

    With `least` zero, that tells whether a symmetric matrix is positive definite.
    """
    size = len(wanted)
    rows = [[*row, value] for row, value in zip(matrix, wanted, strict=True)]
    for k, pivot in enumerate(rows):
        if pivot[k] <= least * abs(matrix[k][k]):
            return None
        for row in rows:
            if row is not pivot:
                factor = row[k] / pivot[k]
                for column in range(k + 1, size + 1):
                    row[column] -= factor * pivot[column]
    return [row[size] / row[k] for k, row in enumerate(rows)]

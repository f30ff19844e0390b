"""Vectors, 3 × 3 matrices and the second-order cone {|tail| <= head}, on lanes."""

from typing import Any

from dvop_planner.flight.cone.lanes import Lanes, formula, greater, record, root, spread

Vec: Any = record("Vec", "x y z")
Matrix = Any  # a Vec of rows
Cone: Any = record("Cone", "head tail")
Cholesky: Any = record("Cholesky", "inverse_diagonal yx zx zy")
# The Nesterov-Todd scaling of a pair (s, z) is H = ratio · (2 point pointᵀ - J), so that H s = z.
Scaling: Any = record("Scaling", "point ratio inverse_det_s inverse_det_z")

_PIVOT_GUARD = 1e-14  # relative; keeps rounding from making a Schur complement indefinite


@formula
def constant(x: float, y: float, z: float) -> Vec:
    return Vec(spread(x), spread(y), spread(z))


@formula
def zero() -> Vec:
    nought = spread(0.0)
    return Vec(nought, nought, nought)


@formula
def upward(z: Lanes) -> Vec:
    return Vec(spread(0.0), spread(0.0), z)


@formula
def diagonal(v: Vec) -> Matrix:
    nought = spread(0.0)
    return Vec(Vec(v.x, nought, nought), Vec(nought, v.y, nought), Vec(nought, nought, v.z))


@formula
def dot(a: Vec, b: Vec) -> Lanes:
    """aᵀb, also for a matrix a."""
    return a.x * b.x + a.y * b.y + a.z * b.z


@formula
def norm(v: Vec) -> Lanes:
    return root(dot(v, v))


@formula
def times(m: Matrix, v: Vec) -> Vec:
    return Vec(dot(m.x, v), dot(m.y, v), dot(m.z, v))


@formula
def outer(a: Vec, b: Vec) -> Matrix:
    return Vec(b * a.x, b * a.y, b * a.z)


@formula
def gram(a: Matrix, b: Matrix) -> Matrix:
    """aᵀb."""
    return outer(a.x, b.x) + outer(a.y, b.y) + outer(a.z, b.z)


@formula
def transposed(m: Matrix) -> Matrix:
    return Vec(Vec(m.x.x, m.y.x, m.z.x), Vec(m.x.y, m.y.y, m.z.y), Vec(m.x.z, m.y.z, m.z.z))


@formula
def pivot(entry: Lanes, removed: Lanes) -> Lanes:
    return greater(entry - removed, 0.0) + _PIVOT_GUARD * entry


@formula
def cholesky(m: Matrix) -> Cholesky:
    x = 1.0 / root(pivot(m.x.x, spread(0.0)))
    yx, zx = m.y.x * x, m.z.x * x
    y = 1.0 / root(pivot(m.y.y, yx * yx))
    zy = (m.z.y - zx * yx) * y
    return Cholesky(Vec(x, y, 1.0 / root(pivot(m.z.z, zx * zx + zy * zy))), yx, zx, zy)


@formula
def solve_lower(factor: Cholesky, b: Vec) -> Vec:
    """L⁻¹b, also for a matrix b."""
    x = b.x * factor.inverse_diagonal.x
    y = (b.y - x * factor.yx) * factor.inverse_diagonal.y
    return Vec(x, y, (b.z - x * factor.zx - y * factor.zy) * factor.inverse_diagonal.z)


@formula
def solve_upper(factor: Cholesky, b: Vec) -> Vec:
    z = b.z * factor.inverse_diagonal.z
    y = (b.y - z * factor.zy) * factor.inverse_diagonal.y
    return Vec((b.x - y * factor.yx - z * factor.zx) * factor.inverse_diagonal.x, y, z)


@formula
def inner(a: Cone, b: Cone) -> Lanes:
    return a.head * b.head + dot(a.tail, b.tail)


@formula
def lorentz(a: Cone, b: Cone) -> Lanes:
    """aᵀJb, with J = diag(1, -1, -1, -1). The determinant of a is lorentz(a, a)."""
    return a.head * b.head - dot(a.tail, b.tail)


@formula
def reflected(a: Cone) -> Cone:
    return Cone(a.head, -a.tail)


@formula
def nesterov_todd(s: Cone, z: Cone) -> Scaling:
    inverse_det_s, inverse_det_z = 1.0 / lorentz(s, s), 1.0 / lorentz(z, z)
    ratio = root(inverse_det_s / inverse_det_z)
    point = z + reflected(s) * ratio
    # The determinant of `point`, written as a sum of positive terms.
    return Scaling(
        point * (1.0 / root(2.0 * ratio * (ratio / inverse_det_s + inner(s, z)))), ratio, inverse_det_s, inverse_det_z
    )


@formula
def hessian_times(scaling: Scaling, v: Cone) -> Cone:
    return (scaling.point * (2.0 * inner(scaling.point, v)) - reflected(v)) * scaling.ratio


@formula
def _boost(point: Cone, shrink: Lanes, v: Cone) -> Cone:
    """The square root of 2 point pointᵀ - J, times v. `shrink` is 1 / (1 + point.head)."""
    along = dot(point.tail, v.tail)
    return Cone(point.head * v.head + along, v.tail + point.tail * (v.head + along * shrink))


@formula
def corrected_dual(scaling: Scaling, s: Cone, ds: Cone, centre: Lanes) -> Cone:
    """Mehrotra's corrector: where z should go, if s stays, given the predictor's step ds and the gap to aim for."""
    point, shrink = scaling.point, 1.0 / (1.0 + scaling.point.head)
    scaled, step = _boost(point, shrink, s), _boost(point, shrink, ds)
    square = Cone(inner(step, step) + centre / scaling.ratio, step.tail * (2.0 * step.head))
    head = lorentz(scaled, square) * scaling.inverse_det_s
    quotient = Cone(head, (square.tail - scaled.tail * head) * (1.0 / scaled.head))
    return _boost(point, shrink, quotient + step) * scaling.ratio


@formula
def eigenvalues(v: Cone, inverse_det: Lanes, step: Cone) -> tuple[Lanes, Lanes]:
    """The two eigenvalues of `step` relative to v. The point v + α step leaves the cone where 1 + α·least = 0."""
    mean = lorentz(v, step) * inverse_det
    radius = root(greater(mean * mean - lorentz(step, step) * inverse_det, 0.0))
    return mean - radius, mean + radius

"""Vectors, 3 × 3 matrices and the second-order cone {|tail| <= head}, on lanes."""

from typing import Any

from dvop_planner.flight.cone.lanes import Lanes, broadcast, formula, maximum, record, sqrt

Vec: Any = record("Vec", "x y z")
Matrix = Any  # a Vec of rows
Cone: Any = record("Cone", "head tail")  # a number and a Vec
# The lower triangle L of a Cholesky factorisation: the reciprocals of its diagonal, and the three entries below it.
Cholesky: Any = record("Cholesky", "inverse_diagonal yx zx zy")
# The Nesterov-Todd scaling of a slack s and its multiplier z is H = ratio · (2 point pointᵀ - J), so that H s = z.
# Here J = diag(1, -1, -1, -1).
Scaling: Any = record("Scaling", "point ratio inverse_det_s inverse_det_z")

_PIVOT_GUARD = 1e-14  # relative; keeps rounding from making a Schur complement indefinite


@formula
def constant(x: float, y: float, z: float) -> Vec:
    """Return the same vector in every lane."""
    return Vec(broadcast(x), broadcast(y), broadcast(z))


@formula
def zero() -> Vec:
    """Return the zero vector."""
    nought = broadcast(0.0)
    return Vec(nought, nought, nought)


@formula
def upward(z: Lanes) -> Vec:
    """Return the vector z·e_z."""
    return Vec(broadcast(0.0), broadcast(0.0), z)


@formula
def diagonal(v: Vec) -> Matrix:
    """Return the matrix with v on its diagonal."""
    nought = broadcast(0.0)
    return Vec(Vec(v.x, nought, nought), Vec(nought, v.y, nought), Vec(nought, nought, v.z))


@formula
def dot(a: Vec, b: Vec) -> Lanes:
    """Return aᵀb, where a is a vector or a matrix."""
    return a.x * b.x + a.y * b.y + a.z * b.z


@formula
def norm(v: Vec) -> Lanes:
    """Return the Euclidean length of v."""
    return sqrt(dot(v, v))


@formula
def times(m: Matrix, v: Vec) -> Vec:
    """Return the product of the matrix m and the vector v."""
    return Vec(dot(m.x, v), dot(m.y, v), dot(m.z, v))


@formula
def outer(a: Vec, b: Vec) -> Matrix:
    """Return the outer product abᵀ."""
    return Vec(b * a.x, b * a.y, b * a.z)


@formula
def gram(a: Matrix, b: Matrix) -> Matrix:
    """Return aᵀb for two matrices."""
    return outer(a.x, b.x) + outer(a.y, b.y) + outer(a.z, b.z)


@formula
def transposed(m: Matrix) -> Matrix:
    """Return mᵀ."""
    return Vec(Vec(m.x.x, m.y.x, m.z.x), Vec(m.x.y, m.y.y, m.z.y), Vec(m.x.z, m.y.z, m.z.z))


@formula
def pivot(entry: Lanes, removed: Lanes) -> Lanes:
    """Return a diagonal entry less what elimination has removed from it, kept positive in spite of rounding."""
    return maximum(entry - removed, 0.0) + _PIVOT_GUARD * entry


@formula
def cholesky(m: Matrix) -> Cholesky:
    """Return the factor L of m = LLᵀ, column by column."""
    inverse_xx = 1.0 / sqrt(pivot(m.x.x, broadcast(0.0)))
    yx = m.y.x * inverse_xx
    zx = m.z.x * inverse_xx
    inverse_yy = 1.0 / sqrt(pivot(m.y.y, yx * yx))
    zy = (m.z.y - zx * yx) * inverse_yy
    inverse_zz = 1.0 / sqrt(pivot(m.z.z, zx * zx + zy * zy))
    return Cholesky(Vec(inverse_xx, inverse_yy, inverse_zz), yx, zx, zy)


@formula
def solve_lower(factor: Cholesky, b: Vec) -> Vec:
    """Return L⁻¹b by forward substitution, where b is a vector or a matrix."""
    x = b.x * factor.inverse_diagonal.x
    y = (b.y - x * factor.yx) * factor.inverse_diagonal.y
    z = (b.z - x * factor.zx - y * factor.zy) * factor.inverse_diagonal.z
    return Vec(x, y, z)


@formula
def solve_upper(factor: Cholesky, b: Vec) -> Vec:
    """Return L⁻ᵀb by back substitution."""
    z = b.z * factor.inverse_diagonal.z
    y = (b.y - z * factor.zy) * factor.inverse_diagonal.y
    x = (b.x - y * factor.yx - z * factor.zx) * factor.inverse_diagonal.x
    return Vec(x, y, z)


@formula
def cone_dot(a: Cone, b: Cone) -> Lanes:
    """Return the inner product aᵀb over head and tail."""
    return a.head * b.head + dot(a.tail, b.tail)


@formula
def lorentz(a: Cone, b: Cone) -> Lanes:
    """Return aᵀJb. The determinant of a is lorentz(a, a), which is positive inside the cone."""
    return a.head * b.head - dot(a.tail, b.tail)


@formula
def reflected(a: Cone) -> Cone:
    """Return Ja."""
    return Cone(a.head, -a.tail)


@formula
def nesterov_todd(s: Cone, z: Cone) -> Scaling:
    """Return the scaling of a slack s and its multiplier z, which both lie inside the cone."""
    inverse_det_s = 1.0 / lorentz(s, s)
    inverse_det_z = 1.0 / lorentz(z, z)
    ratio = sqrt(inverse_det_s / inverse_det_z)
    point = z + reflected(s) * ratio
    det_point = 2.0 * ratio * (ratio / inverse_det_s + cone_dot(s, z))  # a sum of positive terms, so nothing cancels
    return Scaling(point * (1.0 / sqrt(det_point)), ratio, inverse_det_s, inverse_det_z)


@formula
def hessian_times(scaling: Scaling, v: Cone) -> Cone:
    """Return Hv, where H is the matrix of the scaling."""
    return (scaling.point * (2.0 * cone_dot(scaling.point, v)) - reflected(v)) * scaling.ratio


@formula
def _root_times(point: Cone, shrink: Lanes, v: Cone) -> Cone:
    """Return Wv, where W is the square root of 2 point pointᵀ - J. `shrink` is 1 / (1 + point.head)."""
    along = dot(point.tail, v.tail)
    return Cone(point.head * v.head + along, v.tail + point.tail * (v.head + along * shrink))


@formula
def corrected_dual(scaling: Scaling, s: Cone, ds: Cone, target_gap: Lanes) -> Cone:
    """Return Mehrotra's corrector: where z should go if s stays, given the predictor's step ds and the gap to aim for.

    With W of `_root_times` and the cone's Jordan product ∘, it is ratio · W(q + W ds), where q solves
    (W s) ∘ q = (W ds) ∘ (W ds) + (target_gap / ratio, 0).
    """
    point = scaling.point
    shrink = 1.0 / (1.0 + point.head)
    scaled_s = _root_times(point, shrink, s)
    scaled_ds = _root_times(point, shrink, ds)
    square = Cone(cone_dot(scaled_ds, scaled_ds) + target_gap / scaling.ratio, scaled_ds.tail * (2.0 * scaled_ds.head))
    head = lorentz(scaled_s, square) * scaling.inverse_det_s
    quotient = Cone(head, (square.tail - scaled_s.tail * head) * (1.0 / scaled_s.head))
    return _root_times(point, shrink, quotient + scaled_ds) * scaling.ratio


@formula
def eigenvalues(v: Cone, inverse_det: Lanes, step: Cone) -> tuple[Lanes, Lanes]:
    """Return the least and the greatest eigenvalue of `step` relative to v, given 1 / det v.

    The point v + α·step leaves the cone where 1 + α·least = 0.
    """
    mean = lorentz(v, step) * inverse_det
    radius = sqrt(maximum(mean * mean - lorentz(step, step) * inverse_det, 0.0))
    return mean - radius, mean + radius

"""Random programs in NumPy and jax.numpy. Each that is traced must equal its own calls.

Programs are text, so a failure shows one that can be pasted. In a form below, F, I, B and C stand
for a float, an integer, a bool and a complex number, R for any of the first three, and V, M and Z
for vectors of three floats, bools and complex numbers.
"""

import re
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import scipy.interpolate
import scipy.special

from pennylane_cfqm._coefficients.expression.evaluate import evaluate
from pennylane_cfqm._reading.model import Hamiltonian
from pennylane_cfqm._reading.symbolic import jaxpr
from tests.fuzz.campaign import run_cases

# A program in JAX takes ten times as long, for compiling its operations.
JAX_SHARE = 0.1
TIMES = 48
KNOTS, VALUES = np.array([-2.0, -0.5, 0, 1, 2.5]), np.array([0.5, -1, 0, 0, 2])
PARAMS = np.array([0.7, 0.0, -1.5, 2.0])
NAMES = {
    "np": np,
    "jax": jax,
    "special": scipy.special,
    "knots": KNOTS,
    "values": VALUES,
    "cubic": scipy.interpolate.CubicSpline(KNOTS, VALUES, bc_type="natural"),
    "pchip": scipy.interpolate.PchipInterpolator(KNOTS, VALUES, extrapolate=False),
    "ahead": scipy.interpolate.interp1d(KNOTS, VALUES, "next", bounds_error=False, fill_value=3),
}


def forms(text):
    return [form.strip() for form in re.split(r";|\n", text) if form.strip()]


def calls(names, arguments):
    return [f"xp.{name}({arguments})" for name in names.split()]


LEAVES = {
    "F": forms(
        "t; t; t; (t - 1); (2.5 * t); xp.sin(3 * t); xp.floor(t); p[0]; p[1]; p[2]; (t * p[3])"
    )
    + forms("0.0; (-0.0); 1.0; 0.1; (-2.5); np.float64(2); np.nan; np.inf; xp.sqrt(t); (t / 2)"),
    "I": forms("0; 1; 2; 3; (-1); (-3); np.int64(2)") + ["xp.floor(2 * t).astype(int)"] * 6,
    "B": forms("True; False; np.True_; (t < 1); (t >= -0.5); (t > p[0]); (xp.sin(3 * t) > 0.5)")
    + forms("(abs(t - 0.25) < 0.01); (xp.cos(t) <= 0.5)"),
    "C": forms("1j; 0j; (2 - 1j); (t + 0j); (t * 1j); xp.exp(1j * t); (t - 0.5j); (p[0] + 1j * t)"),
    "V": forms("(t * np.arange(3)); (p[:3] * t); xp.cos(t * knots[:3]); p[1:]; (t - knots[2:])"),
    "M": forms("(t > knots[1:4]); (xp.sin(t * knots[2:]) < 0.3)"),
    "Z": forms("xp.exp(1j * t * knots[:3]); (t * knots[2:] + 0j)"),
}
SMOOTH = """sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh exp expm1 exp2
    log log1p log2 log10 sqrt sinc square reciprocal"""
ANY_KIND = "(X + X); (X - X); (X * X); (-X); (+X); xp.where(B, X, X); xp.conj(X); xp.add(X, X)"
SHARED = {
    "F": calls(SMOOTH + " cbrt abs fabs sign floor ceil trunc rint round deg2rad rad2deg", "F")
    + calls("maximum minimum fmax fmin arctan2 hypot heaviside power float_power", "F, R")
    + calls("fmod remainder floor_divide divide subtract multiply", "R, F")
    + calls("real imag abs angle", "C")
    + calls("sum prod mean max min linalg.norm", "V")
    + forms(ANY_KIND.replace("X", "F") + "; (F + R); (R * F); (R - F); (R / R)") * 3
    + forms(
        """(F % F); (F // F); (F ** R); (F ** 2); (2 ** F); abs(F); (C).real; (C).imag; abs(C)
        xp.where(R, F, R); xp.clip(F, F, F); xp.clip(R, min=F); xp.clip(F, None, 1); xp.angle(R)
        xp.round(F, 1); xp.round(F, decimals=-1); xp.select([B, B], [F, R], default=F); xp.sin(I)
        xp.interp(F, knots, values); xp.interp(R, knots, values, right=F); p[I]; p[I % 4]; V[I]
        xp.interp(F, knots[:4], p, left=2); xp.interp(F, knots, values, period=3); V[-1]; V[I % 3]
        xp.dot(V, V); (V @ V); xp.polyval(V, F); V.sum(axis=0); V.max(initial=0.5); xp.mean(M)
        xp.sum(V, where=M); xp.trace(xp.outer(V, V)); xp.asarray(R).astype(float); xp.dot(M, V)
        xp.piecewise(F, [B, B], [xp.sin, 2.5, -1]); xp.nan_to_num(F); xp.einsum('i,i', V, V)"""
    ),
    "I": calls("maximum minimum fmod floor_divide remainder bitwise_and power", "I, I")
    + calls("abs sign floor square invert reciprocal", "I")
    + forms(ANY_KIND.replace("X", "I"))
    + forms(
        """xp.floor(F).astype(int); xp.tanh(F).astype(int); (3 * xp.sin(F)).astype(np.int32); (~I)
        (I + B); (B * I); (I // I); (I % I); (I % 3); (I & 1); (I & 3); (I | I); (I ^ B); (I ** 2)
        xp.sum(M); M.sum(); xp.prod(M); xp.clip(I, -2, 2); xp.where(F, I, B); (I << 1); (1 * B)"""
    ),
    "B": calls("logical_and logical_or logical_xor equal less greater_equal", "R, R")
    + calls("maximum minimum add multiply bitwise_or", "B, B")
    + calls("any all max", "M")
    + forms("(F < F); (F <= R); (R > F); (F >= 0); (F == F); (R != R); (I == I); (I < R)") * 2
    + forms(
        """(B & B); (B | B); (B ^ B); (B + B); (B * B); (~B); (B - B); (-B); abs(B); (C == C)
        xp.logical_not(R); xp.where(B, B, B); xp.any(V); xp.sin(F).astype(bool); M[I % 3]
        xp.logical_or(C, B); xp.dot(M, M); xp.isnan(F)"""
    ),
    "C": calls("exp sqrt log sin square reciprocal sign", "C")
    + forms(ANY_KIND.replace("X", "C") + "; (C + R); (R * C); (F + 1j * F); (R + 0j)") * 2
    + forms(
        """(C / C); (R / C); (C / F); (C ** 2); (C ** -1); (C ** F); (2 ** C); (F ** C); Z[I % 3]
        xp.where(B, C, R); xp.sum(Z); xp.vdot(Z, Z); xp.dot(Z, V); xp.sin(F).astype(complex)"""
    ),
    "V": calls("sin sqrt abs floor sign cumsum flip", "V")
    + forms(
        """(V + V); (V * R); (F - V); (V / V); (V % F); (M * V); xp.maximum(V, F); V[::-1]; Z.imag
        xp.where(M, V, R); xp.stack([F, R, F]); xp.array([F, R, R]); xp.roll(V, 1); xp.abs(Z)
        xp.tile(V, 2)[1:4]; xp.concatenate([V, V])[2:5]; xp.outer(V, V).sum(axis=1); V.clip(0, F)
        xp.diff(xp.append(V, F)); M.astype(float); xp.linspace(F, F, 3); (xp.ones_like(M) * F)"""
    ),
    "M": forms(
        "(V < F); (V >= V); (M & M); (M + M); (~M); xp.stack([B, B, B]); xp.array([B, B, B])"
    ),
    "Z": forms("(Z * V); (Z + C); xp.conj(Z); xp.stack([C, F, R]); xp.array([C, F, R])"),
}
NUMPY_ONLY = {
    "F": forms("(F if B else R); (F if F < F else F); max(F, R); min(F, F, F); (F or F)") * 4
    + forms(
        """special.erf(F); special.erfc(R); special.expit(F); special.log1p(F); special.cbrt(F)
        cubic(F); cubic(R, 1); pchip(F); ahead(R); np.sin(B); np.sin(F, dtype=np.float32)
        (F * np.float32(1.1)); np.emath.sqrt(F).real; np.sin(F).item(); divmod(F, F)[1]; sum(V)
        np.std(V); np.var(Z); np.median(p * F); values[np.searchsorted(knots[1:], F)]
        np.polynomial.Chebyshev(values)(F); np.gradient(V)[1]; np.cumprod(V)[2]
        np.average(V); np.trapezoid(V); np.real_if_close(C).real; (F if F < F < F else F)"""
    ),
    "I": forms(
        "(I if B else I); max(I, B); sum(M); (I * np.int8(100)); np.piecewise(I, [B], [0.5, 2])"
    ),
    "B": forms("(B and B); (B or B); (not R); (F < F <= F); any(M); np.sin(F).item() < 0.5"),
    "C": forms("(C if B else F); (C).conjugate()"),
}
JAX_ONLY = {
    "F": forms(
        """jax.scipy.special.erf(F); jax.nn.sigmoid(F); jax.nn.relu(F); jax.lax.rsqrt(F)
        xp.take(V, I); xp.take(V, I, mode='clip'); xp.take(V, I, fill_value=2); jax.lax.round(F)
        jax.lax.cond(B, xp.sin, xp.cos, F); jax.lax.switch(I, [xp.sin, xp.cos, xp.tanh], F)
        jax.lax.clamp(-1.0, F, 1.0); xp.float32(F); jax.jit(xp.hypot)(F, F)"""
    )
    * 2,
    "I": forms("jax.lax.div(I, I); jax.lax.rem(I, I); xp.int64(F); xp.searchsorted(knots, F)"),
}


def program(rng, kind, depth, extra):
    kind = "FFIB"[rng.integers(4)] if kind == "R" else kind
    choices = SHARED[kind] + extra.get(kind, []) if depth else LEAVES[kind]

    def part(match):
        return program(rng, match[0], max(depth - 1 - (rng.random() < 0.4), 0), extra)

    return re.sub(r"\b[FIBCRVMZ]\b", part, choices[rng.integers(len(choices))])


def outcome(f, t):
    """None where the program raises, since it then defines no Hamiltonian."""
    try:
        return float(f(PARAMS, t))
    except Exception:
        return None


def is_close(a, b):
    return abs(a - b) <= 1e-7 * max(abs(a), 1) or not (np.isfinite(a) or np.isfinite(b))


def check(rng):
    is_jax = rng.random() < JAX_SHARE
    kind, extra = "FFFIBC"[rng.integers(6)], JAX_ONLY if is_jax else NUMPY_ONLY
    body = program(rng, kind, rng.integers(1, 4), extra)
    body = f"(lambda z: z.real + z.imag / 3)({body})" if kind == "C" else f"1.0 * ({body})"
    text = "lambda p, t: " + (body.replace("p[", "xp.asarray(p)[") if is_jax else body)
    f = eval(text, NAMES | {"xp": jnp if is_jax else np})
    start, stop = sorted(rng.choice(np.arange(-3, 3.5, 0.5), 2, replace=False).tolist())
    library = "jax" if is_jax else "numpy"
    with warnings.catch_warnings(action="ignore"), jaxpr.precision(double=True):
        try:
            model = Hamiltonian([[qml.X(0), f]], PARAMS, start, stop)
        except Exception:
            times = np.linspace(start, stop, 2001).tolist()
            assert any(outcome(f, t) is None for t in times), f"{text} on {start, stop}"
            return f"{library}, raises"
        if model.untraced:
            is_caught = "differs" in model.untraced[0].reason
            return f"{library}, {'caught by real calls' if is_caught else 'called'}"
        # The narrow window among the leaves gets a time of its own.
        times = np.r_[rng.uniform(start, stop, TIMES), rng.uniform(0.24, 0.26)]
        times = times[(start < times) & (times < stop)]
        circuit = model.values(times, finite=False).sum(axis=1)
        bounded = evaluate(model.expressions, times).sum(axis=1)
        for t, *traced in zip(times.tolist(), circuit, bounded, strict=True):
            called = outcome(f, t)
            if called is not None and not all(is_close(called, value) for value in traced):
                near = [outcome(f, t * (1 + shift)) for shift in (-1e-14, 1e-14)]
                is_steady = all(value is not None and is_close(called, value) for value in near)
                assert not is_steady, f"{text} on {start, stop} at {t}: {traced} for {called}"
    return f"{library}, traced"


def run(seed, count):
    return run_cases(check, seed, count)

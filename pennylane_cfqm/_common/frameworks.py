"""Arrays of NumPy, autograd, JAX and Torch, handled without importing the optional ones."""

import contextlib
import importlib
import sys
from collections.abc import Iterable
from types import ModuleType

import numpy as np
from autograd.tracer import getval, isbox

from .types import Array


def framework(value: Array) -> str | None:
    """The framework that is differentiating or compiling ``value``, if one is."""
    if isinstance(value, float | int | complex | np.ndarray | np.generic):
        return None
    if isbox(value):
        return "autograd"
    jax, torch = sys.modules.get("jax"), sys.modules.get("torch")
    if jax and isinstance(value, jax.core.Tracer):
        return "jax"
    if torch and isinstance(value, torch.Tensor):
        tangent = torch.autograd.forward_ad.unpack_dual(value).tangent
        return "torch" if value.requires_grad or tangent is not None else None
    return None


def common_framework(values: Iterable[Array]) -> str | None:
    found = {framework(value) for value in values} - {None}
    if len(found) > 1:
        raise TypeError(
            f"The trainable values come from several frameworks, {sorted(map(str, found))}. "
            "Use one for params, time and whatever the hamiltonian captures."
        )
    return found.pop() if found else None


def namespace(name: str | None) -> ModuleType:
    """The NumPy-like module of a framework."""
    modules = {None: "numpy", "autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}
    return importlib.import_module(modules[name])


def plain_numbers() -> contextlib.AbstractContextManager[object]:
    """A context in which ``jax.numpy`` computes at once, even under ``jit``."""
    jax = sys.modules.get("jax")
    return jax.ensure_compile_time_eval() if jax else contextlib.nullcontext()


def is_array(value: Array) -> bool:
    """Whether ``value`` is a number or an array of any of the frameworks."""
    if isinstance(value, float | int | complex | np.ndarray | np.generic) or isbox(value):
        return True
    return type(value).__module__.startswith(("jax", "torch")) and hasattr(value, "shape")


def is_grad_flagged(value: Array) -> bool:
    """Whether ``value`` is a ``pennylane.numpy`` tensor that is flagged as trainable."""
    return isinstance(value, np.ndarray) and bool(getattr(value, "requires_grad", False))


def concrete(value: Array) -> np.ndarray | None:
    """The present value as a plain array, or None under ``jit`` and ``vmap``, where it has none."""
    if isbox(value):
        return np.asarray(getval(value))
    if framework(value) == "jax":
        value = value.to_concrete_value()
        return None if value is None else concrete(value)
    if hasattr(value, "detach"):
        value = value.detach().cpu().resolve_conj()
        return np.array(value.tolist(), dtype=str(value.dtype).removeprefix("torch."))
    return np.asarray(value)


def adopt(value: Array, name: str | None) -> Array:
    """``value`` as a real array of a framework, in the best precision that it allows."""
    if name == "torch":
        torch = namespace(name)
        plain = value if isinstance(value, torch.Tensor) else np.array(value, dtype=float)
        return torch.as_tensor(plain, dtype=torch.float64)
    if name == "jax":
        return namespace(name).asarray(value, dtype=float)
    if isbox(value):
        return value if value.dtype == np.float64 else value * np.ones((), dtype=float)
    return np.asarray(value, dtype=float)


def stack(values: list[Array], axis: int = 0) -> Array:
    """Stack arrays of one shape, of which some may be trainable."""
    name = common_framework(values)
    return namespace(name).stack([adopt(value, name) for value in values], axis)


def joined(values: list[Array]) -> Array:
    """Concatenate arrays, of which some may be trainable."""
    name = common_framework(values)
    return namespace(name).concatenate([adopt(value, name) for value in values])

"""The programs of programs.fsm in JAX."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from workloads import Doubles

jax.config.update("jax_enable_x64", True)


def lse(x: Array) -> Array:
    top = jax.lax.stop_gradient(jnp.max(x))
    return top + jnp.log(jnp.sum(jnp.exp(x - top)))


def loss(a: Array, w: Array, h: Array) -> Array:
    model = w @ h
    return jnp.sum(jnp.log(model) + a / model)


def project_all(p: Array) -> Array:
    angle = jnp.linalg.norm(p[:3])
    axis, x = p[:3] / angle, p[11:].reshape(-1, 3) - p[3:6]
    along = jnp.outer(x @ axis, axis) * (1 - jnp.cos(angle))
    seen = x * jnp.cos(angle) + jnp.cross(axis, x) * jnp.sin(angle) + along
    flat = seen[:, :2] / seen[:, 2:]
    r2 = jnp.sum(flat * flat, axis=1, keepdims=True)
    return jnp.ravel(flat * p[6] * (1 + p[9] * r2 + p[10] * r2 * r2) + p[7:9])


PROGRAMS: dict[str, Callable[..., Any]] = {
    "dot": jnp.dot,
    "lse": lse,
    "dDot": jax.grad(jnp.dot),
    "dMax": jax.grad(jnp.max),
    "dAdd": jax.jacfwd(jnp.add),
    "dScale": jax.jacfwd(jnp.multiply, argnums=1),
    "dLse": jax.grad(lse),
    "dNnmf": jax.grad(loss, argnums=2),
    "dProject": jax.jacfwd(project_all),
}


def prepare(entry: str, arguments: list[Doubles]) -> Callable[[], Any]:
    """A call of the compiled program, with its arguments already on the device."""
    compiled, placed = jax.jit(PROGRAMS[entry]), [jnp.asarray(argument) for argument in arguments]
    return lambda: compiled(*placed).block_until_ready()

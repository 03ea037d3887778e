"""The rising factorial, which the negative binomial and the binomial share."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln


def log_rising(a: Array, k: Array) -> Array:
    """log(Γ(a + k) / (Γ(a) a^k)). Stirling's series serves at large a, where the two cancel."""
    large = jnp.maximum(a, 100.0)

    def correction(x: Array) -> Array:
        return (1 / 12 - (1 / 360 - 1 / 1260 / x**2) / x**2) / x

    stirling = (
        (large + k - 0.5) * jnp.log1p(k / large) - k + correction(large + k) - correction(large)
    )
    return jnp.where(a > 100.0, stirling, gammaln(a + k) - gammaln(a) - k * jnp.log(a))

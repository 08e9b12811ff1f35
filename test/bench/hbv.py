"""HBV in JAX on one thread, for hbv_speed.py and hbv_skill.py.

Their first argument is a folder with task.json and the arrays as raw float64.
"""
import json
import os
import sys
from pathlib import Path

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import jax
import jax.numpy as jnp
import numpy as np

folder = Path(sys.argv[1])
task = json.loads((folder / "task.json").read_text())
SITES, WARMUP = task["sites"], task["warmup"]
NAMES = [each["name"] for each in task["parameters"]]
DEFAULT, LOWER, UPPER = (np.array([each[key] for each in task["parameters"]]) for key in ("value", "lower", "upper"))
WEATHER = ("precip", "pet", "tmax", "tmin")


def read(name):
    return np.fromfile(folder / name).reshape(SITES, -1)


def simulate(parameters, forcing):
    """The flow as [day][site]. A parameter is one number, or one for each site. Components count as sites."""
    TT, CFMAX, FC, LP, BETA, PERC, UZL, K0, K1, K2, shape, scale = parameters

    def step(stores, weather):
        snow, liquid, soil, upper, lower = stores
        precip, pet, tmax, tmin = weather
        T = (tmax + tmin) / 2
        snowfall = precip * jnp.clip(0.5 - (T - TT) / 4, 0, 1)
        snow += snowfall
        melt = jnp.minimum(snow, CFMAX * jnp.maximum(T - TT, 0))
        refreeze = jnp.minimum(liquid, 0.05 * CFMAX * jnp.maximum(TT - T, 0))
        snow += refreeze - melt
        liquid += melt - refreeze
        release = jnp.maximum(liquid - 0.1 * snow, 0)
        liquid -= release
        water = precip - snowfall + release
        # In XLA this is quicker than a power.
        recharge = water * jnp.exp(BETA * jnp.log(soil / FC))
        soil += water - recharge
        excess = jnp.maximum(soil - FC, 0)
        soil -= excess
        soil = jnp.maximum(soil - pet * jnp.minimum(soil / (LP * FC), 1), 0.001)
        upper += recharge + excess
        perc = jnp.minimum(upper, PERC)
        upper -= perc
        q0 = K0 * jnp.maximum(upper - UZL, 0)
        upper -= q0
        q1 = K1 * upper
        lower += perc
        q2 = K2 * lower
        return (snow, liquid, soil, upper - q1, lower - q2), q0 + q1 + q2

    days, sites = forcing[0].shape
    zero = jnp.zeros(sites)
    # Computing a step again is quicker than storing all that its derivative needs.
    _, runoff = jax.lax.scan(jax.checkpoint(step, prevent_cse=False), (zero, zero, zero + FC / 2, zero, zero + 10), forcing)
    # The unit hydrograph has no feedback, so it is a convolution outside the loop.
    lag = jnp.arange(8)[:, None] + 0.5
    weights = jnp.exp((shape - 1) * jnp.log(lag) - lag / scale)
    weights /= weights.sum(0)
    padded = jnp.pad(runoff, ((7, 0), (0, 0)))
    return sum(weights[day] * padded[7 - day : 7 - day + days] for day in range(8))

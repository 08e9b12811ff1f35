"""Times HBV at many catchments in JAX: float64 for the model and float32 for the network, as in Tilth.

For each line of input that names a task, it runs that task once, and prints the seconds and the result as JSON.
"""
import json
import sys
import time
from itertools import pairwise

# This limits JAX to one thread, so it comes first.
from hbv import (
    DEFAULT,
    LOWER,
    NAMES,
    SITES,
    UPPER,
    WARMUP,
    WEATHER,
    read,
    simulate,
    task,
)

# isort: split
import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)

BATCH = task["batchSize"]
# Time comes first, so that each step reads neighbouring values.
FORCING = tuple(jnp.asarray(read(name).T) for name in WEATHER)
OBSERVED = jnp.asarray(read("q").T)
attributes = read("attributes")
FEATURES = jnp.asarray((attributes - attributes.mean(0)) / attributes.std(0), jnp.float32)


def mse(parameters, forcing, observed):
    observed = observed[WARMUP:]
    known = ~jnp.isnan(observed)
    errors = jnp.where(known, simulate(parameters, forcing)[WARMUP:] - jnp.nan_to_num(observed), 0)
    return jnp.sum(errors**2) / known.sum()


def network_loss(layers, features, forcing, observed):
    for weights, bias in layers[:-1]:
        features = jnp.tanh(features @ weights + bias)
    shares = jax.nn.sigmoid((features @ layers[-1][0] + layers[-1][1]).astype(jnp.float64))
    return mse((LOWER + (UPPER - LOWER) * shares).T, forcing, observed)


@jax.jit
def adam_step(state, sites, features, forcing, observed):
    layers, first, second, count = state
    slopes = jax.grad(network_loss)(layers, features[sites], [each[:, sites] for each in forcing], observed[:, sites])
    first = jax.tree.map(lambda mean, slope: 0.9 * mean + 0.1 * slope, first, slopes)
    second = jax.tree.map(lambda mean, slope: 0.999 * mean + 0.001 * slope**2, second, slopes)
    count += 1
    rate = task["learningRate"] * jnp.sqrt(1 - 0.999**count) / (1 - 0.9**count)
    layers = jax.tree.map(lambda value, m, v: value - rate * m / (jnp.sqrt(v) + 1e-8), layers, first, second)
    return layers, first, second, count


def untrained():
    """The network starts by giving every site the default parameters."""
    sizes = [FEATURES.shape[1], *task["hidden"]]
    layers = [(random.normal(size=shape) / np.sqrt(shape[0]), np.zeros(shape[1])) for shape in pairwise(sizes)]
    layers.append((np.zeros((sizes[-1], len(NAMES))), np.log((DEFAULT - LOWER) / (UPPER - DEFAULT))))
    layers = jax.tree.map(jnp.float32, layers)
    zeros = jax.tree.map(jnp.zeros_like, layers)
    return layers, zeros, zeros, jnp.float32(0)


random = np.random.default_rng(1)
run, cost, assess = jax.jit(simulate), jax.jit(jax.value_and_grad(mse)), jax.jit(network_loss)


def train():
    """An epoch is a step on each batch, and then the loss of all the sites. Gives each epoch's seconds and the loss."""
    state, times = untrained(), []
    for _ in range(task["epochs"]):
        start = time.perf_counter()
        for sites in np.split(random.permutation(SITES), range(BATCH, SITES, BATCH)):
            state = adam_step(state, sites, FEATURES, FORCING, OBSERVED)
        loss = float(assess(state[0], FEATURES, FORCING, OBSERVED))
        times.append(time.perf_counter() - start)
    return {"seconds": float(np.median(times)), "loss": loss}


def timed(function, *arguments):
    start = time.perf_counter()
    result = jax.block_until_ready(function(*arguments))
    return time.perf_counter() - start, result


def time_run():
    seconds, flow = timed(run, DEFAULT, FORCING)
    return {"seconds": seconds, "values": np.asarray(flow).sum(0).tolist()}


def time_cost():
    parameters = np.array([task["set"].get(name, value) for name, value in zip(NAMES, DEFAULT)])
    seconds, (loss, slopes) = timed(cost, parameters, FORCING, OBSERVED)
    return {"seconds": seconds, "values": [float(loss), *slopes.tolist()]}


for line in sys.stdin:
    answer = {"run": time_run, "cost": time_cost, "train": train}[line.strip()]()
    print(json.dumps({**answer, "version": jax.__version__}), flush=True)

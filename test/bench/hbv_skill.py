"""Learns HBV's parameters from attributes in JAX, as Feng et al. (2022) do, and cross-validates that over catchments.

It prints each held-out catchment's NSE and the CPU seconds as JSON. All of it is in float32, as is usual in JAX.
"""
import json
import time
from itertools import pairwise

# This limits JAX to one thread, so it comes first.
from hbv import DEFAULT, LOWER, NAMES, UPPER, WARMUP, WEATHER, read, simulate, task

# isort: split
import jax
import jax.numpy as jnp
import numpy as np
import optax

COMPONENTS, WINDOW, SEEDS = task["components"], task["window"], task["seeds"]
HIDDEN, DROPOUT, BATCH, STEPS = task["hidden"], task["dropout"], task["batchSize"], task["steps"]
FORCING = np.float32([read(name) for name in WEATHER])
OBSERVED = np.float32(read("q"))
ATTRIBUTES = read("attributes")
FOLDS = read("fold")[:, 0]
# The errors are scaled by each catchment's spread, as in Kratzert et al. (2019).
SPREAD = np.nanstd(OBSERVED, axis=1) + 0.1
optimiser = optax.adam(optax.cosine_decay_schedule(task["learningRate"], STEPS))


def untrained(random):
    """The components start apart, around the default parameters."""
    sizes = [ATTRIBUTES.shape[1], *HIDDEN]
    layers = [(random.normal(size=shape) / np.sqrt(shape[0]), np.zeros(shape[1])) for shape in pairwise(sizes)]
    starts = np.repeat(np.log((DEFAULT - LOWER) / (UPPER - DEFAULT)), COMPONENTS)
    layers.append((np.zeros((sizes[-1], starts.size)), starts + random.uniform(-1, 1, starts.size)))
    return jax.tree.map(jnp.float32, layers)


@jax.jit
def predict(layers, features, forcing, kept=None):
    """The components' mean flow as [day][site], from forcing as [variable][site][day]. `kept` is dropout's masks."""
    for at, (weights, bias) in enumerate(layers[:-1]):
        features = jnp.tanh(features @ weights + bias)
        if kept is not None:
            features *= kept[at] / (1 - DROPOUT)
    shares = jax.nn.sigmoid(features @ layers[-1][0] + layers[-1][1]).T.reshape(len(NAMES), -1)
    parameters = LOWER[:, None] + (UPPER - LOWER)[:, None] * shares
    flow = simulate(parameters, tuple(jnp.tile(each.T, COMPONENTS) for each in forcing))
    return flow.reshape(len(flow), COMPONENTS, -1).mean(1)


def loss(layers, features, forcing, kept, observed, spread):
    known = ~jnp.isnan(observed.T)
    errors = (predict(layers, features, forcing, kept)[WARMUP:] - jnp.nan_to_num(observed.T)) / spread
    return jnp.sum(jnp.where(known, errors, 0) ** 2) / known.sum()


@jax.jit
def descend(layers, state, *batch):
    updates, state = optimiser.update(jax.grad(loss)(layers, *batch), state)
    return optax.apply_updates(layers, updates), state


def train(sites, features, seed):
    random = np.random.default_rng(seed)
    layers = untrained(random)
    state = optimiser.init(layers)
    stretches = np.lib.stride_tricks.sliding_window_view(FORCING, WARMUP + WINDOW, axis=2)
    windows = np.lib.stride_tricks.sliding_window_view(OBSERVED[:, WARMUP:], WINDOW, axis=1)
    for _ in range(STEPS):
        batch = random.choice(sites, BATCH, replace=False)
        starts = random.integers(windows.shape[1], size=BATCH)
        kept = [random.random((BATCH, size)) >= DROPOUT for size in HIDDEN]
        forcing, observed = stretches[:, batch, starts], windows[batch, starts]
        layers, state = descend(layers, state, features[batch], forcing, kept, observed, SPREAD[batch])
    return layers


def held_out_nse(fold):
    known, unseen = np.flatnonzero(FOLDS != fold), np.flatnonzero(FOLDS == fold)
    features = np.float32((ATTRIBUTES - ATTRIBUTES[known].mean(0)) / ATTRIBUTES[known].std(0))
    networks = [train(known, features, seed) for seed in range(1, SEEDS + 1)]
    flow = np.mean([predict(layers, features[unseen], FORCING[:, unseen]) for layers in networks], axis=0)
    observed = OBSERVED[unseen, WARMUP:]
    return (1 - np.nanmean((flow[WARMUP:].T - observed) ** 2, axis=1) / np.nanvar(observed, axis=1)).tolist()


start = time.process_time()
nse = [held_out_nse(fold) for fold in task["folds"]]
print(json.dumps({"nse": nse, "seconds": time.process_time() - start, "version": jax.__version__}))

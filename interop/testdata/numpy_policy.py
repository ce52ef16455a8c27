"""Acts by the weights in the .npz of argv[1], for each row of a JSON array on stdin.

For a policy with memory the rows are steps in order, and one with "t": 0 starts an episode.
"""

import json
import sys

import numpy as np


def recall(f, past, numbers, hot):
    """Returns the inputs that come from the memory. Past has the traces, and the last view and action."""
    rates, choices = f["observation.memory_rates"][:, None], f["observation.memory_choices"]
    numbers = np.where(abs(numbers) > 1e20, 0, numbers)
    if not past:
        actions = np.zeros(0 if choices else len(f["action.low"]))
        past["numbers"] = np.tile(np.concatenate([numbers, actions]), (len(rates), 1))
        past["codes"] = np.zeros((len(rates), len(hot) + choices))
    else:
        code = np.arange(choices) == past["action"][0] - f["action.low"][0]
        past["numbers"] += rates * (np.append(past["view"], [] if choices else past["action"]) - past["numbers"])
        past["codes"] = np.maximum(np.append(past["hot"], code), (1 - rates) * past["codes"])
    past["view"], past["hot"], changes = numbers, hot, past["numbers"].copy()
    changes[:, : len(numbers)] = numbers - changes[:, : len(numbers)]
    return np.float32(np.append(changes, past["codes"]))


def features(f, row, past):
    x = np.float32(row["observation"])
    if f["observation.view"] == "raw":
        x = np.clip((x - f["observation.center"]) * (1 / f["observation.scale"]), -10, 10)
    elif f["observation.view"] == "encoded":
        numbers = np.concatenate([x[f["observation.numbers"]], np.float32(row.get("margins", []))])
        one_hots = [
            np.eye(count, dtype=np.float32)[int(np.clip(x[variable] - first, 0, count - 1))]
            for variable, first, count in f["observation.categories"]
        ]
        numbers, hot = np.clip(numbers, -1e30, 1e30), np.concatenate([x[:0], *one_hots])
        recalled = recall(f, past, numbers, hot) if "observation.memory_rates" in f else x[:0]
        x = np.concatenate([numbers, recalled, hot])
    return np.concatenate([x, f["codes"][row["q"]]])


def outputs(actor, x, width):
    if "values" in actor:
        return actor["values"][(actor["observations"] == x).all(axis=1)].sum(axis=0)
    if "layer0.weight" not in actor:
        return np.zeros(width)
    if "center" in actor:
        n = len(actor["center"])
        x[:n] = np.clip((x[:n] - actor["center"]) * actor["factor"], -5, 5)
    layer = 0
    while f"layer{layer}.weight" in actor:
        if layer > 0:
            x = np.tanh(x) if actor["activation"] == "tanh" else np.maximum(x, 0)
        x = x @ actor[f"layer{layer}.weight"] + actor[f"layer{layer}.bias"]
        layer += 1
    return np.tanh(x) if actor["head"] in ("squashed", "deterministic") else x


def act(f, row, past):
    if row.get("t") == 0:
        past.clear()
    prefix = f"actor{f['network'][row['q']]}."
    actor = {name.removeprefix(prefix): f[name] for name in f if name.startswith(prefix)}
    levels = f["action.levels"]
    y = outputs(actor, features(f, row, past), np.maximum(levels, 1).sum())
    logits, means = y[: levels.sum()], list(y[levels.sum() :])
    if f["action.masked"]:  # a mask that allows no value of a number allows all
        masks = np.split(np.bool_(row["mask"]), levels.cumsum())
        logits = np.where(np.concatenate([mask | ~mask.any() for mask in masks]), logits, -np.inf)
    action = []
    for low, high, n in zip(f["action.low"], f["action.high"], levels, strict=True):
        if n > 0:
            action.append(low + logits[:n].argmax())
            logits = logits[n:]
        else:
            action.append(low + (np.clip(float(means.pop(0)), -1, 1) + 1) / 2 * (high - low))
    past["action"] = action
    return action


arrays, memory = dict(np.load(sys.argv[1])), {}
with np.errstate(over="ignore"):
    json.dump([act(arrays, row, memory) for row in json.load(sys.stdin)], sys.stdout)

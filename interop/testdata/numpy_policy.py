"""Acts by the weights in the .npz of argv[1], for each row of a JSON array on stdin."""

import json
import sys

import numpy as np


def features(f, row):
    x = np.float32(row["observation"])
    if f["observation.view"] == "raw":
        x = np.clip((x - f["observation.center"]) * (1 / f["observation.scale"]), -10, 10)
    elif f["observation.view"] == "encoded":
        numbers = np.concatenate([x[f["observation.numbers"]], np.float32(row.get("margins", []))])
        one_hots = [
            np.eye(count, dtype=np.float32)[int(np.clip(x[variable] - first, 0, count - 1))]
            for variable, first, count in f["observation.categories"]
        ]
        x = np.concatenate([np.clip(numbers, -1e30, 1e30), *one_hots])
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


def act(f, row):
    prefix = f"actor{f['network'][row['q']]}."
    actor = {name.removeprefix(prefix): f[name] for name in f if name.startswith(prefix)}
    levels = f["action.levels"]
    y = outputs(actor, features(f, row), np.maximum(levels, 1).sum())
    logits, means = y[: levels.sum()], list(y[levels.sum() :])
    if f["action.masked"]:
        logits = np.where(row["mask"], logits, -np.inf)
    action = []
    for low, high, n in zip(f["action.low"], f["action.high"], levels, strict=True):
        if n > 0:
            action.append(low + logits[:n].argmax())
            logits = logits[n:]
        else:
            action.append(low + (np.clip(float(means.pop(0)), -1, 1) + 1) / 2 * (high - low))
    return action


arrays = dict(np.load(sys.argv[1]))
with np.errstate(over="ignore"):
    json.dump([act(arrays, row) for row in json.load(sys.stdin)], sys.stdout)

"""Prints every output of the ONNX model in argv[1], for a JSON array of its inputs on stdin."""

import json
import sys

import numpy as np
import onnx
import onnxruntime

onnx.checker.check_model(sys.argv[1], full_check=True)
session = onnxruntime.InferenceSession(sys.argv[1])
rows = json.load(sys.stdin)
types = {"observation": np.float32, "q": np.int64, "margins": np.float32, "mask": bool}
with np.errstate(over="ignore"):
    inputs = {name: np.array([row[name] for row in rows], types[name]) for name in rows[0]}
graph = onnx.load(sys.argv[1]).graph
outputs = zip(graph.output, session.run(None, inputs), strict=True)
answer = {
    "signature": " ".join(onnx.helper.printable_value_info(v) for v in [*graph.input, *graph.output]),
    "outputs": {v.name: array.reshape(len(rows), -1).tolist() for v, array in outputs},
}
json.dump(answer, sys.stdout)

"""Prints the type, the shape and the entries of each array in the .npz of argv[1]."""

import json
import sys

import numpy as np

arrays = np.load(sys.argv[1])
answer = {name: {"type": f"{a.dtype} {a.shape}", "entries": a.ravel().tolist()} for name, a in arrays.items()}
json.dump(answer, sys.stdout)

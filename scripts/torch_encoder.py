"""Compares the convolutional encoder with PyTorch's. It needs torch, and is run from the repository's root.

taskset -c 0 python scripts/torch_encoder.py speed
python scripts/torch_encoder.py reference >internal/compute/nn/testdata/pytorch.json
"""

import json
import math
import re
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import torch
from torch import nn
from torch.nn import functional

BATCH = 256


def scattered(count: int, salt: int) -> Any:
    """Returns the bytes that encoder_test.go makes too."""
    i = torch.arange(count) + salt
    return (i * i * 31 + i * 7919) % 1009 % 256


def reference() -> None:
    """Prints the outputs and the gradient of the network of TestConvolutionsMatchPyTorch."""
    rows, weights = 3, ((scattered(1114, 1).double() - 120) / 512).requires_grad_()
    taken = 0

    def take(*shape: int) -> Any:
        nonlocal taken
        taken += math.prod(shape)
        return weights[taken - math.prod(shape) : taken].reshape(shape)

    def encode(x: Any, below: int, right: int, layers: list[tuple[int, int, int]]) -> Any:
        x = functional.pad(x.double() / 255, (0, right, 0, below))
        for size, stride, filters in layers:
            weight = take(size, size, x.shape[1], filters).permute(3, 2, 0, 1)
            x = functional.conv2d(x, weight, take(filters), stride).relu()
        return x.permute(0, 2, 3, 1).flatten(1)

    stacked = scattered(rows * 2 * 22 * 27 * 3, 2).reshape(rows, 2, 22, 27, 3)  # frames, channels last
    planes = scattered(rows * 2 * 9 * 6, 3).reshape(rows, 2, 9, 6)
    first = encode(stacked.permute(0, 1, 4, 2, 3).flatten(1, 2), 2, 5, [(4, 4, 3), (4, 2, 8)])
    second = encode(planes, 1, 0, [(2, 2, 4), (3, 1, 2), (1, 1, 3)])
    x = torch.cat([first, second, scattered(rows * 2, 4).reshape(rows, 2) / 128 - 1], 1)
    y = (x @ take(x.shape[1], 5) + take(5)).tanh() @ take(5, 2) + take(2)
    y.backward(scattered(rows * 2, 5).reshape(rows, 2) / 128 - 1)
    if taken != len(weights):
        raise ValueError(f"the network has {taken} weights")
    results = {"Outputs": y.flatten().tolist(), "Gradient": weights.grad.tolist()}
    print(json.dumps({key: [float(f"{x:.7g}") for x in values] for key, values in results.items()}))


def updater(layout: Any) -> Callable[[], None]:
    """Returns what BenchmarkEncoderUpdate does: a step of Adam for the default network of a 56x56x3 picture."""
    convolutions = [nn.Conv2d(3, 16, 4, 4), nn.ReLU(True), nn.Conv2d(16, 32, 4, 2), nn.ReLU(True)]
    dense = [nn.Linear(1152, 64), nn.ReLU(True), nn.Linear(64, 64), nn.ReLU(True), nn.Linear(64, 1)]
    network = nn.Sequential(*convolutions, nn.Flatten(), *dense).to(memory_format=layout)
    optimiser, targets = torch.optim.Adam(network.parameters(), 1e-4, fused=True), torch.randn(BATCH, 1)
    pictures = torch.randint(256, (BATCH, 3, 56, 56), dtype=torch.uint8).contiguous(memory_format=layout)

    def update() -> None:
        optimiser.zero_grad()
        functional.mse_loss(network(pictures / 255), targets).backward()
        optimiser.step()

    return update


def fastest(update: Callable[[], None]) -> float:
    times = []
    for _ in range(30):
        start = time.perf_counter()
        update()
        times.append(1000 * (time.perf_counter() - start))
    return min(times)


def speed() -> None:
    """Prints the fastest of many updates on one thread. PyTorch gets the better of its two layouts."""
    torch.set_num_threads(1)
    updates = [updater(torch.contiguous_format), updater(torch.channels_last)]
    command = ["go", "test", "./internal/compute/nn", "-run=^$", "-bench=EncoderUpdate", "-benchtime=60x"]
    ours, theirs = math.inf, math.inf
    for _ in range(2):
        printed = subprocess.check_output(command, text=True)
        ours = min(ours, *map(float, re.findall(r"(\S+) best-ms", printed)))
        theirs = min(theirs, *map(fastest, updates))
    print(f"ParMod {ours:.2f} ms, PyTorch {torch.__version__} {theirs:.2f} ms: {theirs / ours:.2f} times as fast")


if __name__ == "__main__":
    commands = {"reference": reference, "speed": speed}
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]]()

"""The whole table of a model's states and transitions, from which exact probabilities are worked out."""

import numpy as np

from parmod_gym import UsageError
from parmod_gym.models import ModelEnv, model_of
from parmod_gym.simulator import Simulator
from parmod_gym.wire import MAX_MESSAGE, Message


def is_known(simulator: Simulator) -> bool:
    """Says whether what a lane shows depends on nothing but the state of a model."""
    return (
        type(getattr(simulator.lanes[0].env, "unwrapped", None)) is ModelEnv and not simulator.labels.of_steps
    )


def describe(simulator: Simulator) -> Message:
    """Answers the op "model"."""
    lane = simulator.new_lane()
    env = lane.env.unwrapped
    model = model_of(env)
    rows = [
        (state, action, *outcome)
        for state, enabled in enumerate(model.choices)
        for action, outcomes in enabled.items()
        for outcome in zip(*outcomes, strict=True)
    ]
    each = 8 * (len(model.variables) + len(simulator.labels.names) + 2) + model.actions
    if 32 * len(rows) + each * len(model.choices) > MAX_MESSAGE:
        raise UsageError(f"the model's {len(model.choices)} states do not fit in one message")
    states, margins, masks = [], [], []
    for env.state in range(len(model.choices)):
        simulator.observe(lane, *env.show())
        states.append(lane.state)
        margins.append(lane.margins)
        masks.append(lane.mask)
    simulator.spare.append(lane)
    packed = b"".join(states)
    return simulator.labels.judge(np.frombuffer(packed).reshape(len(states), -1), margins) | {
        "state": packed,
        "mask": b"".join(masks),
        "starts": model.starts,
        "transitions": np.array(rows, "<f8").tobytes(),
    }

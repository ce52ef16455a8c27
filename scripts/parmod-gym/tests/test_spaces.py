"""Draws nested spaces, and checks the bridge against their own `sample` and `contains`."""

import numpy as np
import pytest
from client import Client, here
from gymnasium import spaces
from hypothesis import given, settings
from hypothesis import strategies as st
from oddities import Echo

shapes = st.lists(st.integers(1, 3), max_size=3).map(tuple)
sizes = st.lists(st.integers(1, 70), min_size=1, max_size=3)


@st.composite
def boxes(draw):
    dtype = draw(st.sampled_from([np.float16, np.float32, np.float64, np.int8, np.uint8, np.int64, np.bool_]))
    low = 0 if dtype in (np.uint8, np.bool_) else draw(st.integers(-20, 20))
    high = 1 if dtype is np.bool_ else low + draw(st.integers(0, 100))
    if np.dtype(dtype).kind == "f" or dtype is np.int64:
        scale = 1 if dtype is np.int64 else 0.1
        low, high = (
            draw(st.sampled_from([low * scale, -np.inf])),
            draw(st.sampled_from([high * scale, np.inf])),
        )
    return spaces.Box(low, high, draw(shapes), dtype)


nests = st.recursive(
    st.one_of(
        boxes(),
        st.builds(spaces.Discrete, st.integers(1, 300), start=st.integers(-5, 5)),
        sizes.map(lambda nvec: spaces.MultiDiscrete(nvec, start=[n % 3 - 1 for n in nvec])),
        sizes.map(lambda nvec: spaces.MultiDiscrete([nvec, nvec])),
        st.builds(spaces.MultiBinary, st.integers(1, 4) | shapes.filter(len)),
    ),
    lambda parts: (
        st.lists(parts, min_size=1, max_size=3).map(spaces.Tuple)
        | st.dictionaries(st.sampled_from("abcd"), parts, min_size=1, max_size=3).map(spaces.Dict)
    ),
    max_leaves=6,
)


def numbers(space, value):
    if isinstance(space, spaces.Dict):
        return [number for key in space for number in numbers(space[key], value[key])]
    if isinstance(space, spaces.Tuple):
        return [number for pair in zip(space, value, strict=True) for number in numbers(*pair)]
    return [float(number) for number in np.ravel(value)]


def echo(observations, actions, *arguments):
    Echo.observation_space, Echo.action_space = observations, actions
    Echo.observation, Echo.actions = observations.sample(), []
    client = Client(here("oddities.py:Echo"), "--horizon", "9", *arguments)
    client.reset()
    return client


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(nests, nests, st.integers(0, 99))
@pytest.mark.filterwarnings("ignore")
def test_actions_are_in_their_space_and_observations_arrive_whole(observations, actions, seed):
    observations.seed(seed)
    client = echo(observations, actions)
    described, random = client.description, np.random.default_rng(seed)
    low = np.array(described.get("low", [0]))
    high = np.array(described["high"] if "high" in described else [described["choices"] - 1])
    levels = np.array(described.get("levels", [described.get("choices", 0)] * len(low)))
    assert np.all((levels == 0) | (levels == high - low + 1))
    inside = random.uniform(low, high)
    for row in (low, high, np.where(levels, np.rint(inside), inside)):
        Echo.observation = observations.sample()
        state = client.step(row).state
        assert state == numbers(observations, Echo.observation)
        assert np.all(
            (np.array(described["state_low"]) <= state) & (np.array(described["state_high"]) >= state)
        )
        taken = np.array(numbers(actions, Echo.actions[-1])) - described.get("first_choice", 0)
        assert np.all(np.abs(taken - row) <= np.where(levels, 0, 0.5))
    assert all(actions.contains(action) for action in Echo.actions)
    assert len(described["kinds"]) == len(described["groups"]) == len(described["state"]) == len(state)


def test_kinds_and_groups():
    parts = [
        spaces.Box(0, 9, (1, 2, 2), np.uint8),  # channels first
        spaces.Box(0, 9, (3, 1, 2), np.uint8),
        spaces.Box(0, 1, (2, 1), np.bool_),
        spaces.Box(0, 1, (2,)),
        spaces.MultiDiscrete([3, 3]),
    ]
    described = echo(spaces.Tuple(parts), spaces.Discrete(2)).description
    assert described["kinds"] == [1] * 12 + [0, 0, 2, 2]
    assert described["groups"] == [0, 0, 0, 0, 1, 2, 1, 2, 1, 2, 3, 3, 4, 5, 6, 7]


def test_a_wide_box_of_whole_numbers_is_real_and_rounded():
    client = echo(spaces.Discrete(2), spaces.Box(np.array([1, 0]), np.array([64, 64]), dtype=int))
    assert client.description["levels"] == [64, 0]
    client.step([64, 2.7])
    assert Echo.actions[-1].tolist() == [64, 3]


def test_a_mask_may_have_the_shape_of_the_action(monkeypatch):
    actions = spaces.Dict(a=spaces.Box(0, 1), b=spaces.Tuple([spaces.Discrete(2), spaces.Discrete(3)]))
    mask = {"a": None, "b": (None, np.int8([0, 1, 0]))}
    monkeypatch.setattr(Echo, "action_masks", lambda env: mask, raising=False)
    assert echo(spaces.Discrete(2), actions).reset().mask == [1, 1, 0, 1, 0]


def test_conditions_and_names_reach_into_nests():
    observations = spaces.Dict(arm=spaces.Dict(joints=spaces.Box(0, 1, (2,))), at=spaces.Box(0, 1, (2,)))
    client = echo(
        observations, spaces.Discrete(2), "--label", "p: arm.joints[1] > at[0]", "--state", "at,p,q"
    )
    Echo.observation = {"arm": {"joints": [0, 0.75]}, "at": [0.25, 1]}
    assert client.reset().margins == [0.5]
    assert client.description["state"] == ["p", "q", "at[0]", "at[1]"]

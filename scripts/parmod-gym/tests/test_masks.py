import pytest
from client import Client, here


def serve(name, *arguments):
    return Client(here(name), "--horizon", "60", *arguments)


@pytest.mark.parametrize(
    "name",
    [
        "habits.py:Masked",
        "oddities.py:MaskInObservation",
        "oddities.py:MaskMethod",
        "oddities.py:wrapped_mask_method",
        "oddities.py:MaskFromStep",
        "oddities.py:KeptMask",
    ],
)
def test_walls_are_masked_also_after_a_restore(name):
    client = serve(name)
    assert client.description["masks"]
    frames = [client.reset(), *client.walk([0] * 4)]
    assert [frame.mask for frame in frames] == [[1, 1, 1]] * 4 + [[0, 1, 1]]
    snapshot = client.snapshot()
    assert client.walk([2] * 8)[-1].mask == [1, 1, 0]
    assert client.restore(snapshot, seed=5).mask == serve(name).restore(snapshot).mask == [0, 1, 1]


def test_a_mask_that_only_a_reset_gives_holds_for_the_episode():
    client = serve("oddities.py:MaskFromReset")
    assert [client.reset(2).mask, client.step(0).mask] == [[1, 0, 1]] * 2
    assert serve("oddities.py:MaskFromReset").restore(client.snapshot()).mask == [1, 0, 1]
    assert [client.reset(3).mask, client.step(0).mask] == [[1, 1, 1]] * 2


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ([1, 0, 1, 0, 1], [1, 0, 1, 0, 1]),
        (([0, 0, 1], [1, 0]), [0, 0, 1, 1, 0]),
        ([0, 0, 0, 0, 1], [1, 1, 1, 0, 1]),
        ([0] * 5, [1] * 5),
        (None, [1] * 5),
    ],
)
def test_each_number_has_its_mask_and_some_choice(given, sent):
    assert serve("oddities.py:DialMasks", "--kwarg", f"mask={given}").reset().mask == sent


def test_a_mask_that_does_not_fit_is_ignored_with_a_note():
    client = serve("oddities.py:DialMasks", "--kwarg", "mask=[1, 0]")
    assert not client.description["masks"]
    assert "each of the 5 choices" in client.notes


def test_an_illegal_action_is_passed_on():
    client = Client("Taxi-v4")
    assert client.reset(1).mask[4] == 0
    assert client.step(4).reward == -10

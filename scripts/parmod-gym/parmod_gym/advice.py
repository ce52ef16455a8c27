"""What to tell the user of an environment that cannot be served, or that will not do what it seems to."""

from parmod_gym import UsageError
from parmod_gym.errors import CallError
from parmod_gym.layers import Env, is_a, layers
from parmod_gym.vectors import First


def check_kind(name: str, env: Env) -> None:
    """Refuses what is not an environment of one agent."""
    if any(kind.__module__.startswith("pettingzoo.") for kind in type(env).__mro__):
        raise UsageError(
            f"{name} gave a PettingZoo environment, which has several agents; give a gymnasium.Env "
            "around it, which acts for one agent and plays the others, or acts for all at once"
        )
    require(name, env, "reset", "step")


def require(name: str, env: Env, *parts: str) -> None:
    for part in parts:
        if not hasattr(env, part):
            raise UsageError(f"{name} gave {env!r}, which has no {part} as a gymnasium.Env has")


def explain_step(name: str, error: Exception) -> UsageError:
    """Returns the error for a failed step. pyRDDLGym refuses most of the actions that its space has."""
    if type(error).__name__ == "RDDLInvalidActionError" and "non-default" in str(error):
        return UsageError(
            f"{name} limits how many actions are set at once, by max-nondef-actions, which its action space "
            "does not say; add a gymnasium.ActionWrapper with a Discrete action that picks what to set, "
            f"or make that limit pos-inf. It said: {error}"
        )
    return CallError(f"step() of {name}", error)


def _normalises(layer: Env) -> bool:
    """Says whether a wrapper scales observations by statistics that it gathers as it goes."""
    own = vars(layer)
    gathers = "obs_rms" in own or any(type(value).__name__ == "RunningMeanStd" for value in own.values())
    return gathers and "return_rms" not in own


def on_wrappers(env: Env) -> list[str]:
    """Returns notes on the wrappers that carry something over from one episode to the next."""
    notes = []
    *wrappers, inner = layers(env)
    if isinstance(inner, First):
        wrappers += inner.wrappers
        if (size := inner.vector.num_envs) > 1:
            notes.append(
                f"this vector cannot step one of its {size} environments alone, so each lane has a vector "
                "and uses the first; make it with one environment if the others cost time or memory"
            )
    for layer in wrappers:
        unsaved = f"{type(layer).__name__} keeps running statistics, which are not saved with the policy"
        if not vars(layer).get("_update_running_mean", True):
            continue
        if _normalises(layer):
            notes.append(
                f"{unsaved} and differ from lane to lane, and the labels read the scaled numbers; "
                "drop it, as the trainer normalises observations by itself"
            )
        elif is_a(layer, "NormalizeReward"):
            notes.append(f"{unsaved}; drop it, and scale the reward by --env-reward if you use it")
    return notes

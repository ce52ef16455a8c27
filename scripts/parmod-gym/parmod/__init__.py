"""Trains policies for tasks in temporal logic with ParMod's tools, and runs them. See docs/python.md."""

from typing import TYPE_CHECKING, Any

from parmod.errors import Error, InputError
from parmod.monitor import Monitor
from parmod.policy import Policy, load
from parmod.runs import evaluate, record, train, train_all_tasks
from parmod.task import Task
from parmod_gym import __version__

if TYPE_CHECKING:
    from parmod.wrapper import TaskWrapper

__all__ = [
    "Error",
    "InputError",
    "Monitor",
    "Policy",
    "Task",
    "TaskWrapper",
    "__version__",
    "evaluate",
    "load",
    "record",
    "train",
    "train_all_tasks",
]


def __getattr__(name: str) -> Any:
    """Imports Gymnasium only for those who use it, as running a policy does not."""
    if name != "TaskWrapper":
        raise AttributeError(f"module 'parmod' has no attribute {name!r}")
    from parmod.wrapper import TaskWrapper

    return TaskWrapper

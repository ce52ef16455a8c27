"""One environment of EnvPool, for all that looks at a single one."""

from typing import Any

import gymnasium

from parmod_gym import UsageError, rows
from parmod_gym.interface import Info

NO_LIMIT = 2**31 - 1


class Pooled(gymnasium.Env[Any, Any]):
    """One environment like those of a pool. It takes each seed, at the cost of a new pool."""

    def __init__(self, model: Any) -> None:
        if model.config.get("max_num_players", 1) > 1:
            raise UsageError("this pool has several players in an environment; give one that has one")
        self.model = self.pool = model
        self.observation_space, self.action_space = model.observation_space, model.action_space
        limit = model.config.get("max_episode_steps", NO_LIMIT)
        self.max_episode_steps = limit if limit < NO_LIMIT else None
        self.has_seeds = "env_seed" in model.config  # older releases take one for a whole pool

    def remade(self, seeds: list[int]) -> Any:
        """Returns a pool with an environment for each seed. Each core has a process, so one thread."""
        seeds, spec = [seed % 2**31 for seed in seeds], self.model.spec
        changes: dict[str, Any] = {"env_seed": seeds} if self.has_seeds else {"seed": seeds[0]}
        config = spec.config._replace(num_envs=len(seeds), batch_size=len(seeds), num_threads=1, **changes)
        return type(self.model)(type(spec)(config))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, Info]:
        self.pool = self.remade([seed or 0])
        observations, infos = self.pool.reset()
        return rows.row(observations, 0), rows.info(infos, 0)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, Info]:
        observations, rewards, terminated, cut, infos = self.pool.step(
            rows.stack(self.action_space, [action])
        )
        return rows.row(observations, 0), rewards[0], bool(terminated[0]), bool(cut[0]), rows.info(infos, 0)

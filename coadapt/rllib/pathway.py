"""All that RLlib does between an agent's observation and its action: connectors, module, connectors."""

import copy
import gc
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.connectors.module_to_env import NormalizeAndClipActions
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.multi_rl_module import MultiRLModule
from ray.rllib.env.env_runner import EnvRunner
from ray.rllib.env.multi_agent_episode import MultiAgentEpisode
from ray.rllib.env.single_agent_episode import SingleAgentEpisode

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError


@dataclass(frozen=True)
class Pathway:
    """An env runner's parts, for one agent. In a single-agent env, `agent` and `module_id` are None."""

    config: Any
    modules: Any
    to_module: Any
    to_env: Any
    agent: str | None
    module_id: str | None

    @classmethod
    def of_algorithm(cls, algorithm: Any, role: str) -> "Pathway":
        if algorithm.env_runner is not None:
            return cls._of(_parts(algorithm.env_runner), role)
        return cls._of(algorithm.env_runner_group.foreach_env_runner(_parts, local_env_runner=False)[0], role)

    @classmethod
    def of_module(cls, module: Any, role: str) -> "Pathway | None":
        """A module does not know its connectors, so the runner that holds it is looked for. There may be none."""
        for runner in (found for found in gc.get_objects() if issubclass(type(found), EnvRunner)):
            held = getattr(runner, "module", None)
            for module_id, candidate in held.items() if isinstance(held, MultiRLModule) else [(None, held)]:
                if candidate is module:
                    return cls._of(_parts(runner), role, module_id)
        return None

    @classmethod
    def _of(cls, parts: tuple[Any, Any, Any, Any], role: str, module_id: str | None = None) -> "Pathway":
        config, modules, to_module, _ = parts
        if not isinstance(modules, MultiRLModule):
            return cls(*parts, None, None)
        if role not in to_module.input_observation_space.keys():  # noqa: SIM118 (`in` a space tests a value)
            raise CoadaptError(f"This algorithm has no agent '{role}' to export.")
        return cls(*parts, role, module_id or config.policy_mapping_fn(role, MultiAgentEpisode()))

    @property
    def module(self) -> Any:
        return self._own(self.modules, self.module_id)

    @property
    def observation_space(self) -> Any:
        """The env's, before any connector."""
        return self._own(self.to_module.input_observation_space, self.agent)

    @property
    def filters(self) -> list[Any]:
        """The agent's running filters of mean and spread, in their order."""
        connectors = [c for c in self.to_module.connectors if isinstance(c, MeanStdFilter)]
        for connector in connectors:
            connector.get_state()  # makes the filters, if no observation has yet
        return [connector._filters[self.agent] for connector in connectors]

    @property
    def stretches(self) -> bool:
        """Whether the module's actions are stretched from [-1, 1] to the env's bounds."""
        return any(isinstance(c, NormalizeAndClipActions) and c.normalize_actions for c in self.to_env.connectors)

    @property
    def added(self) -> list[str]:
        """The names of the connectors that are not RLlib's defaults, nor its filter."""
        plain = self.config.copy(copy_frozen=False)
        plain._env_to_module_connector = plain._module_to_env_connector = None
        spaces = {"__env_single__": (self.to_module.input_observation_space, self.to_module.input_action_space)}
        usual = [plain.build_env_to_module_connector(spaces=spaces), plain.build_module_to_env_connector(spaces=spaces)]
        known = {type(c) for pipeline in usual for c in pipeline.connectors}
        present = (*self.to_module.connectors, *self.to_env.connectors)
        return [type(c).__name__ for c in present if type(c) not in known and not isinstance(c, MeanStdFilter)]

    def play(self, observations: Array) -> Iterator[tuple[dict[str, Any], Array]]:
        """For each step of (T, N, D) observations of N episodes: the module's input, and the actions for the env.

        It does not explore, and works on copies of the connectors, so that training does not notice.
        """
        to_module, to_env = copy.deepcopy((self.to_module, self.to_env))
        for connector in to_module.connectors:
            if isinstance(connector, MeanStdFilter):
                connector._update_stats = False
        episodes = [self._episode() for _ in observations[0]]
        name = "observation" if self.agent is None else "observations"
        taken: Any = None
        for step in observations:
            for index, (episode, obs) in enumerate(zip(episodes, step.copy(), strict=True)):
                if taken is None:
                    episode.add_env_reset(**{name: self._keyed(obs)})
                else:
                    episode.add_env_step(self._keyed(obs), taken[index], self._keyed(0.0))
            shared: dict[str, Any] = {"vector_env_episodes_map": {}}
            context = {"rl_module": self.modules, "episodes": episodes, "explore": False, "shared_data": shared}
            with torch.no_grad():
                inputs = to_module(batch={}, **context)
                outputs = to_env(batch=self.modules.forward_inference(inputs), **context)
            taken = outputs[Columns.ACTIONS]
            actions = [self._own(action, self.agent) for action in outputs.get(Columns.ACTIONS_FOR_ENV, taken)]
            yield self._own(inputs, self.module_id), np.array(actions)

    def _episode(self) -> Any:
        spaces = {
            "observation_space": self.to_module.input_observation_space,
            "action_space": self.to_module.input_action_space,
        }
        if self.agent is None:
            return SingleAgentEpisode(**spaces)
        return MultiAgentEpisode(**spaces, agent_to_module_mapping_fn=lambda *_, **__: self.module_id)

    def _keyed(self, value: Any) -> Any:
        return value if self.agent is None else {self.agent: value}

    @staticmethod
    def _own(values: Any, key: str | None) -> Any:
        return values if key is None else values[key]


def _parts(runner: Any) -> tuple[Any, Any, Any, Any]:
    return runner.config, runner.module, runner._env_to_module, runner._module_to_env

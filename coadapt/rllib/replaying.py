"""RLlib's own SAC and DQN on a task: what their configs need beyond `Task.configure`."""

import logging
from typing import TYPE_CHECKING, Any

from gymnasium.spaces import Box, Discrete
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.algorithms.sac.torch.default_sac_torch_rl_module import DefaultSACTorchRLModule
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.distribution.torch.torch_distribution import TorchDeterministic, TorchSquashedGaussian
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

from coadapt._support.errors import CoadaptError
from coadapt.core.view_game import ViewGame
from coadapt.envs.menu import action_menu

if TYPE_CHECKING:
    from coadapt.rllib.task import Task

_GAMES, _ROUND = 16, 256
"""Games of one runner, and env steps from one turn of learning to the next. Each piece of an episode costs RLlib
as much as several steps, so the pieces must be long."""
_BUFFERS = {name: f"MultiAgent{name}" for name in ("EpisodeReplayBuffer", "PrioritizedEpisodeReplayBuffer")}


class _SquashedMean(TorchSquashedGaussian):
    def to_deterministic(self) -> TorchDeterministic:
        return TorchDeterministic(loc=self._squash(self.loc))


class SquashedSAC(DefaultSACTorchRLModule):
    """RLlib's networks for SAC. When it stops exploring, RLlib's own leaves out the tanh that it was trained with."""

    def get_inference_action_dist_cls(self) -> Any:
        return _SquashedMean if isinstance(self.action_space, Box) else super().get_inference_action_dist_cls()


class AgentFilters(MeanStdFilter):
    """RLlib's own cannot merge the filters of several runners when the agents' observations differ in size."""

    def merge_states(self, states: list[dict[str, Any]]) -> dict[str, Any]:
        for agent in states[0]:
            super().merge_states([{agent: state[agent]} for state in states])
        merged: dict[str, Any] = self.get_state()
        return merged


def off_policy(config: AlgorithmConfig, task: "Task", every: int = 32, standardise: bool = True) -> AlgorithmConfig:
    """`task.configure` for a `SACConfig` or `DQNConfig`, with one gradient step in `every` env steps.

    It sets the networks, a uniform replay buffer and the rest of the task's training settings. With
    `standardise`, observations pass through RLlib's `MeanStdFilter`.
    """
    if every < 1:
        raise CoadaptError(f"every={every} is not possible: give 1 or more env steps.")
    training, sac = task.training, isinstance(config, SACConfig)
    runners, games = max(training.runners, 1), min(training.num_envs, _GAMES)
    fragment = max(min(training.batch, _ROUND) // (games * runners), 1)
    # RLlib counts the local runner among those that sample, even when it does not.
    intensity = training.minibatch / every * runners / (training.runners + 1)
    if not training.hidden:
        raise CoadaptError("hidden=[] is not possible for SAC and DQN: give at least one width.")
    # SAC's critic encodes observation and action apart. One more layer joins them, in place of RLlib's three.
    widths = {"fcnet_hiddens": list(training.hidden), "head_fcnet_hiddens": [], "fusionnet_hiddens": []}
    model = {**widths, "fcnet_activation": "relu", "fusionnet_activation": "relu"}
    networks = {role: RLModuleSpec(SquashedSAC if sac else None, model_config=model) for role in task.learners}
    return (
        task.configure(config, networks)
        .env_runners(num_envs_per_env_runner=games, rollout_fragment_length=fragment)
        .env_runners(env_to_module_connector=_standardiser if standardise else None)
        .reporting(min_sample_timesteps_per_iteration=training.batch, min_time_s_per_iteration=0)
        .training(
            gamma=training.gamma,
            training_intensity=intensity,
            train_batch_size_per_learner=training.minibatch,
            num_steps_sampled_before_learning_starts=training.minibatch,
            replay_buffer_config={"type": "MultiAgentEpisodeReplayBuffer", "capacity": 100_000},
        )
    )


def _standardiser(env: Any, spaces: Any, device: Any) -> MeanStdFilter:
    return AgentFilters(multi_agent=True)


def fit(config: AlgorithmConfig, task: "Task") -> None:
    """Make a SAC or DQN config fit a multi-agent env and the task's actions. Any other stays as it is.

    It is called again on a trainer's finished config, which may have been given an `lr` or a buffer since.
    """
    if not isinstance(config, SACConfig | DQNConfig):
        return
    sac, buffer = isinstance(config, SACConfig), config.replay_buffer_config
    if buffer["type"] == "PrioritizedEpisodeReplayBuffer":  # RLlib drops its defaults when the type changes
        buffer = (SACConfig if sac else DQNConfig)().replay_buffer_config | buffer
    if config.is_multi_agent:
        config.replay_buffer_config = buffer | {"type": _BUFFERS.get(buffer["type"], buffer["type"])}
    if sac:
        _split_rates(config, task.training.lr)
        logging.getLogger(SACConfig.__module__).setLevel(logging.ERROR)  # it announces its API stack, many times
    if "task" in config.env_config:
        game, takes = task.match(1).game, (Discrete, Box) if sac else Discrete
        # A view's own space counts: flattened to a box, its choices would give SAC's critic no slope to follow.
        spaces = {"decoder": game.view.action_space} if isinstance(game, ViewGame) else game.action_spaces
        menus = {role: action_menu(spaces[role]) for role in task.learners if not isinstance(spaces[role], takes)}
        config.env_config = {"menus": menus, **config.env_config}


def _split_rates(config: SACConfig, task_rate: float) -> None:
    """SAC refuses `lr`. It becomes the rate of the actor and the critic, where the trainer gave them none."""
    stock = SACConfig()
    unset = [name for name in ("actor_lr", "critic_lr") if getattr(config, name) in (getattr(stock, name), task_rate)]
    for own in config.algorithm_config_overrides_per_module.values():
        if (rate := own.pop("lr", None)) is not None:
            own |= dict.fromkeys(("actor_lr", "critic_lr"), rate) | own
    if config.lr is not None:
        config.training(**dict.fromkeys(unset, config.lr))
        config.lr = None

"""From what RLlib trained to a NumPy `Policy`, which plays without Ray or PyTorch."""

import warnings
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box, Discrete
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.core.columns import Columns
from ray.rllib.core.distribution.torch.torch_distribution import TorchSquashedGaussian
from ray.rllib.utils.numpy import SMALL_NUMBER

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt.core.agents.policy import Layer, Policy, output_size, to_bounds
from coadapt.core.view_game import view_game, views
from coadapt.envs.menu import action_menu
from coadapt.envs.registration import flat_name
from coadapt.rllib.module import RecurrentActorCritic, Standardise, Tanh
from coadapt.rllib.pathway import Pathway

_ACTIVATIONS = {torch.nn.Tanh: "tanh", Tanh: "tanh", torch.nn.ReLU: "relu"}
_TOLERANCE = 1e-3


def export_policy(module: Any, game: str, role: str) -> Policy:
    """What an algorithm, or its `get_module(...)`, does as the `role` of the game or view with that name.

    The actor must be a chain of linear, tanh and ReLU layers: `module.actor`, or RLlib's default for PPO, SAC or
    DQN. A `MeanStdFilter` and the scale of actions are built in. The copy is checked against RLlib's whole path,
    from observation to action. A module with a method `as_policy(game, role)` exports itself.
    """
    game = {flat_name(view): view for view in views()}.get(game, game)
    path = Pathway.of_algorithm(module, role) if isinstance(module, Algorithm) else Pathway.of_module(module, role)
    if path is not None:
        return export(path, game, role)
    if hasattr(module, "as_policy"):
        own: Policy = module.as_policy(game, role)
        return own
    warnings.warn(
        "This module is in no algorithm, so its export assumes RLlib's default connectors and normalize_actions=True. "
        "Pass the algorithm to have them checked.",
        stacklevel=2,
    )
    actor = Policy(_actor(module, role), game, role)
    obs = _probes(module.observation_space, [])[0]
    _check_network(actor, obs, module, {Columns.OBS: torch.from_numpy(obs).to(next(module.parameters()).device)}, role)
    return Policy([*actor.layers, *_squash(module)], game, role)


def export(path: Pathway, game: str, role: str, check: bool = True) -> Policy:
    """The policy that acts as `path` does. The check takes longer than the rest."""
    module, filters = path.module, path.filters
    raw = isinstance(module.action_space, Box) and not path.stretches
    if hasattr(module, "as_policy"):
        if filters or raw:
            raise _refusal(role, module, "it takes no MeanStdFilter, and needs normalize_actions=True")
        if check and isinstance(module, RecurrentActorCritic) and path.added:
            raise _refusal(role, module, f"it takes no connectors. Leave out {', '.join(path.added)}")
        own: Policy = module.as_policy(game, role)
        return own
    if not isinstance(path.observation_space, Box):
        raise _refusal(role, module, f"its observations are not flat. Train it on {flat_name(game)}")
    layers = _actor(module, role)
    if (inputs := len(layers[0][0])) != module.observation_space.shape[0]:
        raise _network_refusal(role, module)
    if (inputs,) != path.observation_space.shape:
        raise _connector_refusal(role, path)
    scores = [*(layer for running in filters for layer in _filter(running)), *layers]
    ending = [*_squash(module), *([_from_bounds(module.action_space)] if raw else [])]
    policy = Policy(scores + ending, game, role, menu=_menu(path, game, role))
    if check:
        _check_path(policy, Policy(layers, game, role), Policy(scores, game, role), path, role)
    return policy


def _refusal(role: str, module: Any, reason: str) -> CoadaptError:
    return CoadaptError(f"The {role}'s network ({type(module).__name__}) cannot be exported: {reason}.")


def _network_refusal(role: str, module: Any) -> CoadaptError:
    if module.is_stateful():
        mend = "Use actor_critic with training.memory in place of use_lstm, or give the module a method as_policy"
        return _refusal(role, module, f"it is recurrent. {mend}")
    return _refusal(
        role,
        module,
        "only a chain of linear, tanh and ReLU layers can, kept as `actor` or built by RLlib's default module for "
        "PPO, SAC or DQN (with num_atoms=1)",
    )


def _connector_refusal(role: str, path: Pathway, detail: str = "") -> CoadaptError:
    cause = f"its connectors ({', '.join(added)})" if (added := path.added) else "its action distribution"
    return CoadaptError(
        f"The {role} cannot be exported: a policy file could not do the work of {cause}{detail}. It can hold "
        "a MeanStdFilter, normalize_actions and clip_actions. Leave out the rest."
    )


def _actor(module: Any, role: str) -> list[Layer]:
    """From the module's input to logits, action values or the means of a Gaussian."""
    size, layers = output_size(module.action_space), _layers(module)
    if not layers or len(layers[-1][1]) < size:
        raise _network_refusal(role, module)
    if not all(np.isfinite(w).all() for w, _, _ in layers):
        raise CoadaptError(f"The {role}'s weights are no longer finite. Train with a lower learning rate.")
    weights, bias, activation = layers[-1]
    return [*layers[:-1], (weights[:, :size], bias[:size], activation)]  # the rest is a Gaussian's spread


def _layers(module: Any) -> list[Layer]:
    if module.is_stateful():
        return []
    if hasattr(module, "actor"):
        parts = [module.actor]
    elif hasattr(module, "pi_encoder") and hasattr(module, "pi"):
        parts = [module.pi_encoder, module.pi]
    elif hasattr(module, "encoder") and hasattr(module, "pi"):
        parts = [getattr(module.encoder, "actor_encoder", module.encoder), module.pi]
    elif hasattr(module, "encoder") and hasattr(module, "af"):
        parts = [module.encoder, module.af]  # a duelling DQN's other stream adds the same to every action
    else:
        return []
    layers: list[Layer] = []
    for leaf in (leaf for part in parts for leaf in part.modules()):
        if isinstance(leaf, torch.nn.Linear):
            if layers and len(layers[-1][1]) != leaf.in_features:
                return []
            bias = np.zeros(leaf.out_features) if leaf.bias is None else leaf.bias.detach().cpu().numpy()
            layers.append((leaf.weight.detach().cpu().numpy().T.copy(), bias.copy(), "linear"))
        elif layers and type(leaf) in _ACTIVATIONS:
            layers[-1] = (*layers[-1][:2], _ACTIVATIONS[type(leaf)])
    if layers and isinstance(parts[0], torch.nn.Sequential) and isinstance(scale := parts[0][0], Standardise):
        weights, bias, activation = layers[0]
        weights = weights / scale.spread.cpu().numpy()[:, None]
        layers[0] = weights, bias - scale.mean.cpu().numpy() @ weights, activation
    return layers


def _scaling(factors: Array, activation: str = "linear") -> Layer:
    return np.diag(factors), np.zeros(len(factors)), activation


def _filter(running: Any) -> list[Layer]:
    """The mean goes in a layer of its own: a constant input is divided by 1e-6, and rounding would swamp it."""
    stats = running.running_stats
    ones = np.ones(len(stats.mean))
    centre = np.diag(ones), -stats.mean * running.demean, "linear"
    factors = 1 / (stats.std + SMALL_NUMBER) if running.destd else ones
    if not running.clip or np.isinf(running.clip):
        return [centre, _scaling(factors)]
    return [centre, _scaling(factors / running.clip, "clip"), _scaling(ones * running.clip)]


def _squash(module: Any) -> list[Layer]:
    """A tanh, if the module's distribution puts its mean through one."""
    distribution = module.get_inference_action_dist_cls()
    if TorchSquashedGaussian not in getattr(distribution, "__mro__", ()):
        return []
    squashes = distribution.from_logits(torch.tensor([[2.0, 0.0]])).to_deterministic().sample().item() < 2
    return [_scaling(np.ones(module.action_space.shape), "tanh")] if squashes else []


def _from_bounds(space: Box) -> Layer:
    """Undoes the stretch from [-1, 1] that every `Policy` applies."""
    half = np.maximum((space.high - space.low) / 2, 1e-12)
    return np.diag(1 / half), -(space.low + half) / half, "linear"


def _menu(path: Pathway, game: str, role: str) -> Array | None:
    options = dict(path.config.env_config)
    if options.pop("discrete", False) and game in views():
        space = view_game(game)(1, **options).view.action_space
        return None if isinstance(space, Discrete) else action_menu(space)
    menu: Array | None = options.get("menus", {}).get(role)
    return menu


def _probes(space: Box, filters: list[Any]) -> Array:
    """Four steps of eight episodes, whose observations range from small to far out."""
    noise = np.random.default_rng(0).standard_normal((4, 8, *space.shape))
    obs = noise * np.array([0.1, 0.3, 1, 1, 1, 3, 10, 30])[:, None]
    for running in filters[:1]:  # or the filter might clip them all
        obs[::2] = running.running_stats.mean + obs[::2] * running.running_stats.std
    probes: Array = obs.clip(space.low, space.high).astype(np.float32)
    return probes


def _close(ours: Array, theirs: Array) -> bool:
    """Rounding errors grow with the largest number in a row."""
    room = _TOLERANCE * (1 + np.abs(theirs).max(axis=1, keepdims=True))
    return ours.shape == theirs.shape and bool((np.abs(ours - theirs) <= room).all())


def _check_network(actor: Policy, obs: Array, module: Any, inputs: dict[str, Any], role: str) -> Array:
    """The outputs of `actor`, if they are the module's."""
    ours = actor.outputs(obs)
    with torch.no_grad():
        if hasattr(module, "af"):
            theirs = module.compute_q_values(inputs)["qf_preds"].cpu().numpy()
            theirs = theirs + (ours - theirs).mean(axis=1, keepdims=True)
        elif (logits := module.forward_inference(inputs).get(Columns.ACTION_DIST_INPUTS)) is not None:
            theirs = logits[:, : ours.shape[1]].cpu().numpy()
        else:
            raise _network_refusal(role, module)
    if not _close(ours, theirs):
        raise _network_refusal(role, module)
    return ours


def _check_path(policy: Policy, actor: Policy, scorer: Policy, path: Pathway, role: str) -> None:
    """`actor` is the module alone, and `scorer` has the filters before it."""
    probes, space = _probes(path.observation_space, path.filters), path.module.action_space
    try:
        played = list(path.play(probes))
    except Exception as error:  # a user's connector can raise anything
        raise _connector_refusal(role, path, f", which failed on trial observations ({error!r:.120})") from error
    for obs, (inputs, actions) in zip(probes, played, strict=True):
        scores = _check_network(actor, inputs[Columns.OBS].cpu().numpy(), path.module, inputs, role)
        if isinstance(space, Box):  # a game clips what RLlib does not
            agree = _close(to_bounds(policy.outputs(obs), space), actions.clip(space.low, space.high))
        else:  # rounding may break a tie the other way, so RLlib's choice need only score as well as ours
            groups = np.split(scores, np.cumsum(getattr(space, "nvec", [0]))[:-1], axis=1)
            agree = all(
                _close(np.take_along_axis(group, chosen[:, None], axis=1), group.max(axis=1, keepdims=True))
                for group, chosen in zip(groups, actions.reshape(len(obs), -1).T, strict=True)
            )
        if not (agree and _close(scorer.outputs(obs), scores)):
            raise _connector_refusal(role, path)

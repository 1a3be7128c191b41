"""One Stable-Baselines3 policy learns to play both the user and the decoder, through SuperSuit."""

import argparse
import json

import numpy as np
import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

import coadapt

GAME, COPIES = "motor_imagery_v0", 8


def accuracy(model, seed, signal_gain, episodes=10):
    """On new episodes, with the policy's likeliest action. Each row is read alone, so no cue reaches the decoder."""
    envs = [coadapt.parallel_env(GAME, equal_spaces=True, signal_gain=signal_gain) for _ in range(episodes)]
    seen = [env.reset(seed=seed + index)[0] for index, env in enumerate(envs)]
    while envs[0].agents:
        user, decoder = (model.predict([obs[role] for obs in seen], deterministic=True)[0] for role in envs[0].agents)
        steps = [env.step({"user": u, "decoder": d}) for env, u, d in zip(envs, user, decoder, strict=True)]
        seen = [obs for obs, *_ in steps]
    return float(np.mean([infos["user"]["metrics"]["accuracy"] for *_, infos in steps]))


def train(steps=8000, seed=0, signal_gain=1.0):
    env = coadapt.parallel_env(GAME, equal_spaces=True, signal_gain=signal_gain)
    envs = supersuit.pettingzoo_env_to_vec_env_v1(env)  # each agent becomes a row
    envs = supersuit.concat_vec_envs_v1(envs, COPIES, base_class="stable_baselines3")
    # SuperSuit's env has no `seed` method, so PPO(seed=...) fails. Unseeded, its copies would play the same trials.
    envs.venv.reset(seed=seed * COPIES)
    set_random_seed(seed)
    # A short horizon suits a game whose trials are independent. It is not 0, since the user is paid a step late.
    model = PPO("MlpPolicy", envs, n_steps=100, batch_size=400, n_epochs=5, learning_rate=3e-3, gamma=0.5)
    before = accuracy(model, 1000 + 100 * seed, signal_gain)
    model.learn(2 * steps)  # it counts a step for each agent
    return {"before": before, "after": accuracy(model, 1000 + 100 * seed, signal_gain)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--signal-gain", type=float, default=1.0)
    print(json.dumps(train(**vars(parser.parse_args()))))

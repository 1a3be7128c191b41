"""The games in other libraries, and the two examples that train there. `make test-libraries` runs these.

Each test imports its library itself, since the ordinary suite collects this file without them.
"""

import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import coadapt
from coadapt.core.view_game import views
from coadapt.envs.parallel import aec_env
from coadapt.envs.registration import flat_name
from coadapt.games import game_names
from tests.envs.test_library_options import SHORT

pytestmark = [
    pytest.mark.libraries,
    pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested", "ignore:.*out of date"),
]
games = pytest.mark.parametrize("game", game_names())
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@games
@pytest.mark.parametrize("reward", ["task", "errp"])
def test_torchrl_plays_a_whole_episode(game, reward):
    from torchrl.envs import PettingZooWrapper, check_env_specs

    inner = coadapt.parallel_env(game, flat_infos=True, reward=reward, **SHORT[game])
    env = PettingZooWrapper(inner, return_state=True, seed=0)
    check_env_specs(env)
    after = env.rollout(inner.game.max_steps + 1)["next"]
    assert after["done"][-1]
    paid = after["user", "reward"].sum().item()
    assert after["user", "info", "metrics/user_return"][-1].item() == pytest.approx(paid, abs=1e-3)
    assert set(after["decoder"].get("info", {}).keys()) == ({"errp"} if reward == "errp" else set())


@pytest.mark.parametrize("view", [*views(), *map(flat_name, views())])
def test_torchrl_makes_a_view_by_name(view):
    from torchrl.envs import GymEnv, check_env_specs

    env = GymEnv(view)
    check_env_specs(env)
    assert env.rollout(3)["next", "reward"].isfinite().all()


def test_torchrl_skips_frames_itself_and_still_reports_a_typo():
    from torchrl.envs import GymEnv

    env = GymEnv("coadapt/DecoderAdapt-v0", frame_skip=2, trials=6)
    assert len(env.rollout(10)) == 3
    with pytest.raises(coadapt.CoadaptError, match="Did you mean 'trials'"):
        GymEnv("coadapt/DecoderAdapt-v0", trails=6)


@games
def test_supersuit_pads_and_stacks_the_agents(game):
    import supersuit

    env = coadapt.parallel_env(game, equal_spaces=True, **SHORT[game])
    padded = supersuit.pad_action_space_v0(supersuit.pad_observations_v0(env))
    envs = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(padded), 2)
    obs, _ = envs.reset(seed=0)
    for _ in range(env.game.max_steps):
        assert obs[:, 0].tolist() == [0, 1, 0, 1]
        obs, _, terminated, truncated, infos = envs.step(np.array([envs.action_space.sample() for _ in obs]))
        if terminated[0] or truncated[0]:
            break
    assert env.game.score in infos[0]["metrics"] and set(infos[1]) == {"terminal_observation"}


@games
def test_tianshou_collects_whole_episodes(game):
    from tianshou.algorithm.algorithm_base import RandomActionPolicy
    from tianshou.algorithm.multiagent.marl import MultiAgentPolicy
    from tianshou.data import Collector, VectorReplayBuffer
    from tianshou.env import DummyVectorEnv, PettingZooEnv

    env = PettingZooEnv(aec_env(game, equal_spaces=True, flat_infos=True, **SHORT[game]))
    policy = MultiAgentPolicy({role: RandomActionPolicy(env.action_space) for role in env.agents})
    buffer = VectorReplayBuffer(4 * env.env.unwrapped.game.max_steps, 1)
    stats = Collector(policy, DummyVectorEnv([lambda: env]), buffer).collect(
        n_episode=2, random=True, reset_before_collect=True
    )
    assert stats.returns.shape == (2, 2) and np.isfinite(stats.returns).all()
    assert buffer.obs.obs[:4, 0].tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize(("first_only", "tiles"), [(True, 1), (False, 2)])
def test_gymnasium_records_a_vector_env(first_only, tiles, tmp_path):
    from moviepy import VideoFileClip

    envs = gym.make_vec("coadapt/DecoderAdapt-v0", 2, render_mode="rgb_array", trials=3)
    envs = gym.wrappers.vector.RecordVideo(envs, str(tmp_path / "videos"), record_first_only=first_only)
    envs.reset(seed=0)
    for _ in range(3):
        envs.step(envs.action_space.sample())
    last = envs.unwrapped.render()[0]
    envs.close()
    with VideoFileClip(next(tmp_path.glob("videos/*.mp4"))) as clip:
        frames = list(clip.iter_frames())
    assert len(frames) == 4 and frames[-1].size == tiles * last.size
    errors = [np.abs(frame[:480, :640] - last.astype(float)).mean() for frame in frames]
    assert errors[-1] == min(errors) < 3


@pytest.mark.parametrize("library", ["torchrl", "supersuit"])
def test_the_example_learns_and_only_from_the_signal(library):
    train = runpy.run_path(str(EXAMPLES / f"train_{library}.py"))["train"]
    scores, mute = train(), train(signal_gain=0)
    print(library, scores, mute)
    assert scores["before"] < 0.5 and scores["after"] > 0.6
    assert mute["after"] == pytest.approx(0.25, abs=0.03)

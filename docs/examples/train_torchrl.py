"""A user and a decoder learn together with TorchRL's PPO, each with networks of its own."""

import argparse
import json

import torch
from tensordict import TensorDict
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torch.distributions import Categorical
from torchrl.envs import ExplorationType, PettingZooWrapper, set_exploration_type
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import coadapt

GAME = "motor_imagery_v0"
BATCH, MINIBATCH, EPOCHS = 600, 150, 4
# The decoder is paid at once. The user is paid a step late, when the decoder has read its signal.
DISCOUNT = {"user": 0.6, "decoder": 0.0}
# A bonus for varied choices keeps the decoder exploring.
ENTROPY = {"user": 0.0, "decoder": 0.1}


def make_actor(role, inputs, space):
    """It reads the role's own observation and nothing else: the rollout also holds the user's cue and the truth."""
    if role == "decoder":
        net, outputs, distribution = MLP(inputs, int(space.n), num_cells=[64]), ["logits"], Categorical
    else:
        net = torch.nn.Sequential(MLP(inputs, 2 * space.shape[0], num_cells=[64]), NormalParamExtractor())
        outputs, distribution = ["loc", "scale"], TanhNormal
    return ProbabilisticActor(
        TensorDictModule(net, ["observation"], outputs), outputs, distribution_class=distribution, return_log_prob=True
    )


class Learner:
    """One role's PPO. It sees only that role's part of a rollout."""

    def __init__(self, role, env):
        inputs = env.observation_space(role).shape[0]
        self.actor = make_actor(role, inputs, env.action_space(role))
        critic = TensorDictModule(MLP(inputs, 1, num_cells=[64]), ["observation"], ["state_value"])
        self.advantage = GAE(gamma=DISCOUNT[role], lmbda=0.9, value_network=critic, average_gae=True)
        self.loss = ClipPPOLoss(self.actor, critic, entropy_coeff=ENTROPY[role])
        self.optimiser = torch.optim.Adam(self.loss.parameters(), lr=3e-3)

    def learn(self, steps):
        with torch.no_grad():
            self.advantage(steps)
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(steps)).split(MINIBATCH):
                losses = self.loss(steps[rows])
                self.optimiser.zero_grad()
                (losses["loss_objective"] + losses["loss_critic"] + losses["loss_entropy"]).backward()
                self.optimiser.step()


@torch.no_grad()
@set_exploration_type(ExplorationType.DETERMINISTIC)
def accuracy(learners, seed, signal_gain, episodes=100):
    """On new episodes, with each actor's likeliest action."""
    games = coadapt.batched_env(GAME, episodes, signal_gain=signal_gain)
    obs, infos = games.reset(seed=seed)
    while "metrics" not in infos["user"]:
        seen = {role: TensorDict(observation=torch.from_numpy(obs[role]), batch_size=episodes) for role in obs}
        obs, *_, infos = games.step({role: learners[role].actor(seen[role])["action"].numpy() for role in obs})
    return float(infos["user"]["metrics"]["accuracy"].mean())


def train(steps=3000, seed=0, signal_gain=1.0):
    torch.manual_seed(seed)
    game = coadapt.parallel_env(GAME, flat_infos=True, signal_gain=signal_gain)
    env = PettingZooWrapper(game)  # each agent becomes a group of one, under its name
    env.set_seed(seed)
    learners = {role: Learner(role, game) for role in game.possible_agents}

    def policy(step):
        for role, learner in learners.items():
            learner.actor(step[role])
        return step

    before = accuracy(learners, 1000 + seed, signal_gain)
    for done in range(BATCH, steps + 1, BATCH):
        with torch.no_grad():
            rollout = env.rollout(BATCH, policy, break_when_any_done=False, trust_policy=True)
        for role, learner in learners.items():
            learner.learn(rollout[role].clone().set("next", rollout["next", role]).squeeze(-1))
        print(f"{done} steps: accuracy {rollout['next', 'user', 'info', 'metrics/accuracy'].nanmean():.3f}")
    return {"before": before, "after": accuracy(learners, 1000 + seed, signal_gain)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--signal-gain", type=float, default=1.0)
    print(json.dumps(train(**vars(parser.parse_args()))))

"""Training the policy of the decoder `learned` with RLlib's PPO."""

from collections.abc import Callable

from coadapt.core.agents.policy import Policy
from coadapt.experiments.trainers import trainer_config
from coadapt.paradigms.eeg_imagery.learned.game import Aim, Steering
from coadapt.rllib import Task, Training

STEPS = 400_000
BATCH = 4096


def retrain(
    steps: int = STEPS,
    seed: int = 0,
    aim: Aim = "today",
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Policy:
    """A step is a block of trials. The learning rate falls to nothing, since the last batches' noise would stay."""
    batch = min(max(steps, 2), BATCH)
    training = Training(
        learn="decoder",
        gamma=0.9 if aim == "today" else 0.98,
        gae_lambda=0.8,
        batch=batch,
        minibatch=max(batch // 4, 1),
        num_envs=max(batch // 8, 1),
        hidden=(32, 32),
        exploration=0.4,
    )
    task = Task(Steering, {"aim": aim}, {"user": "natural"}, training, seed)
    config = trainer_config({"name": "joint_ppo"}, task).training(lr=[[0, 2e-3], [max(steps, 1), 1e-4]])

    from coadapt.rllib.session import session

    with session(config, task) as learning:
        done = 0
        while done < steps:
            done += learning.iterate()[0]
            progress(min(done, steps), steps)
        return learning.policies()["decoder"]

"""Co-adaptive actor-critic: two actors on their own schedules, and a critic that learns from error potentials.

The decoder is paid by a critic's belief that the user was satisfied, given the neural signal, the action
and the detector's verdict. The user is paid the task reward, which a person sees. Set the actors' learning
rates with `user_lr` and `decoder_lr`, and the detector with `--set reward=errp --set errp=0.8,0.8`.
"""

from ray.rllib.algorithms.algorithm_config import AlgorithmConfig

from coadapt.rllib import BatchedPPOConfig, SatisfactionLearner, Task, actor_critic, satisfaction_actor_critic


def config(
    task: Task,
    user_every: int = 1,  # batches from one update of the user to the next
    decoder_every: int = 1,
    critic_lr: float = 1e-3,
    warm_up: int = 0,  # env steps with true labels in place of the detector
    clip: float = 0.2,
    calibration: int = 0,  # cued trials of each class that the critic starts from: those of `lda` with as many
    replay: int = 0,  # the latest judged actions, to which the critic goes on being fitted
) -> AlgorithmConfig:
    makers = {"user": actor_critic, "decoder": satisfaction_actor_critic}
    networks = {role: makers[role](task.training) for role in task.learners}
    own = {"every": {"user": user_every, "decoder": decoder_every}, "critic_lr": critic_lr, "warm_up": warm_up}
    own |= {"calibration": calibration, "replay": replay}
    return (
        task.configure(BatchedPPOConfig(), networks)
        .training(**task.training.ppo_settings(), clip_param=clip)
        .learners(learner_class=SatisfactionLearner, learner_config_dict=own)
    )

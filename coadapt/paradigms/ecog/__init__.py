"""The runner: the user imagines idling or walking, and the decoder moves an avatar from simulated ECoG."""

from coadapt.core.paradigm import Paradigm
from coadapt.paradigms.ecog.decoders import BandPowerLDA
from coadapt.paradigms.ecog.game import Runner
from coadapt.paradigms.ecog.neuromorphic_agents import AdaptiveNeuromorphic, CriticDetector, Neuromorphic
from coadapt.paradigms.ecog.subject import ECoGSubject
from coadapt.paradigms.ecog.users import LearningRunnerUser

PARADIGM = Paradigm(
    subject=ECoGSubject,
    games=[Runner],
    agents=[LearningRunnerUser, BandPowerLDA, Neuromorphic, AdaptiveNeuromorphic],
    detectors={"neuromorphic": CriticDetector},
)

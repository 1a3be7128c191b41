"""The users and decoders that need no RLlib, and the names with which to write one."""

from coadapt._support.moved import forward
from coadapt.core.agents.agent import Agent, Feedback
from coadapt.core.agents.bandits import LinUCB, NeuralUCB
from coadapt.core.agents.policy import Policy
from coadapt.core.agents.refit_lda import RefitLDA
from coadapt.core.agents.scripted import NaturalUser, Oracle, RandomAgent
from coadapt.core.catalog import agent_names, make_agent
from coadapt.paradigms.ecog.decoders import BandPowerLDA
from coadapt.paradigms.ecog.neuromorphic_agents import AdaptiveNeuromorphic, CriticDetector, Neuromorphic
from coadapt.paradigms.ecog.users import LearningRunnerUser
from coadapt.paradigms.eeg_imagery.decoders import CSPLDA, MDM, TangentLR
from coadapt.paradigms.linear.agents import GradientDecoder, GradientUser, RidgeDecoder
from coadapt.paradigms.motor_imagery.decoders import AdaptiveLDA, FixedLDA
from coadapt.paradigms.motor_imagery.users import LearningImageryUser
from coadapt.paradigms.p300.adaptive import Refitting
from coadapt.paradigms.p300.decoders import DynamicStopping, FixedRepetitions, InformationGain
from coadapt.paradigms.p300.users import PacedUser
from coadapt.paradigms.smr.decoders import BurgDecoder
from coadapt.paradigms.spikes.adaptive_decoders import ReFIT, Retrospective, SmoothBatch
from coadapt.paradigms.spikes.decoders import PopulationVector, VelocityKalman
from coadapt.paradigms.spikes.users import FeedbackUser, ReaimingUser

__all__ = [
    "CSPLDA",
    "MDM",
    "AdaptiveLDA",
    "AdaptiveNeuromorphic",
    "Agent",
    "BandPowerLDA",
    "BurgDecoder",
    "CriticDetector",
    "DynamicStopping",
    "Feedback",
    "FeedbackUser",
    "FixedLDA",
    "FixedRepetitions",
    "GradientDecoder",
    "GradientUser",
    "InformationGain",
    "LearningImageryUser",
    "LearningRunnerUser",
    "LinUCB",
    "NaturalUser",
    "NeuralUCB",
    "Neuromorphic",
    "Oracle",
    "PacedUser",
    "Policy",
    "PopulationVector",
    "RandomAgent",
    "ReFIT",
    "ReaimingUser",
    "RefitLDA",
    "Refitting",
    "Retrospective",
    "RidgeDecoder",
    "SmoothBatch",
    "TangentLR",
    "VelocityKalman",
    "agent_names",
    "make_agent",
]


__getattr__ = forward(__name__)

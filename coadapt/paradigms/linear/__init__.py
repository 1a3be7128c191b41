"""A linear encoder and a linear decoder, whose best pair is known in closed form."""

from coadapt.core.paradigm import Paradigm
from coadapt.paradigms.linear.agents import GradientDecoder, GradientUser, RidgeDecoder
from coadapt.paradigms.linear.game import Linear
from coadapt.paradigms.linear.subject import LinearSubject

PARADIGM = Paradigm(subject=LinearSubject, games=[Linear], agents=[GradientUser, RidgeDecoder, GradientDecoder])

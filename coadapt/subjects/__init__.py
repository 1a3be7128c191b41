"""Each paradigm's kind of simulated person, and the names with which to load, vary or write one."""

from coadapt._support.moved import forward
from coadapt.core.cohort import sample_cohort
from coadapt.core.population import Population
from coadapt.core.subject import Numbers, Subject
from coadapt.core.subject_catalog import builtin_subjects, load_subject
from coadapt.paradigms.ecog.subject import ECoGSubject
from coadapt.paradigms.eeg_imagery.subject import EEGImagerySubject
from coadapt.paradigms.errp.subject import ErrPSubject
from coadapt.paradigms.linear.subject import LinearSubject
from coadapt.paradigms.motor_imagery.subject import MotorImagerySubject
from coadapt.paradigms.motor_imagery.surrogate import SurrogateSubject
from coadapt.paradigms.p300.subject import P300Subject
from coadapt.paradigms.smr.subject import SMRSubject
from coadapt.paradigms.spikes.subject import SpikeSubject
from coadapt.paradigms.ssvep.subject import SSVEPSubject

__all__ = [
    "ECoGSubject",
    "EEGImagerySubject",
    "ErrPSubject",
    "LinearSubject",
    "MotorImagerySubject",
    "Numbers",
    "P300Subject",
    "Population",
    "SMRSubject",
    "SSVEPSubject",
    "SpikeSubject",
    "Subject",
    "SurrogateSubject",
    "builtin_subjects",
    "load_subject",
    "sample_cohort",
]


__getattr__ = forward(__name__)

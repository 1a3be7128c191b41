"""The decoder's constants. The paper gives only the block and the wavelets' frequencies."""

from typing import Annotated

from pydantic import Field

from coadapt._support.settings import Magnitude, Probability, Settings

Seconds = Annotated[float, Field(ge=1e-3, le=1e6)]


class NeuromorphicSettings(Settings):
    """Potentials and weights are in units of the firing threshold, so none depends on the signal's unit."""

    block: Annotated[float, Field(ge=0.02, le=2)] = 59 / 586
    """Seconds for each decision, rounded to whole samples."""
    baseline: Seconds = 60.0
    """Seconds over which each band's usual amplitude is tracked. Keep it well above the length of an instruction."""
    spiking: bool = True
    """False is the control: the reservoirs get each block's mean current in place of firing rates."""
    bias: Magnitude = 1.8
    """The current at a channel's usual amplitude. It puts a neuron near half of its highest rate."""
    gain: Magnitude = 0.8
    """The current added by one standard deviation of the merged wavelets."""
    membrane: Seconds = 0.02
    """The membrane's time constant in seconds."""
    delay: Annotated[float, Field(ge=1e-3, le=0.1)] = 0.01
    """Seconds of synaptic delay, and of refractoriness."""
    coupling: Magnitude = 2.0
    """About the sum of the largest sizes that the synapses onto one neuron can reach."""
    excitatory: Probability = 0.7
    """The share of synapses that excite."""
    plasticity: Annotated[float, Field(ge=0, le=0.1)] = 0.002
    """The step of STDP, as a share of the way to a weight's bound. 0 freezes the weights."""
    stdp_window: Annotated[float, Field(ge=1e-3, le=0.05)] = 0.02
    """The time constant of STDP in seconds."""
    units: Annotated[int, Field(ge=1, le=2000)] = 100
    """The size of each reservoir."""
    radius: Annotated[float, Field(ge=0, lt=1)] = 0.8
    """The reservoirs' spectral radius."""
    leak: Annotated[float, Field(gt=0, le=1)] = 0.3
    """The share of a reservoir's state that each block renews."""
    input_scale: Magnitude = 0.5
    """The standard deviation that features of unit variance cause in a reservoir's unit."""
    ridge: Annotated[float, Field(ge=1e-6, le=1e9)] = 1.0
    """The penalty on the readouts' squared weights."""
    forgetting: Annotated[float, Field(ge=0.99, le=1)] = 1.0
    """What is left of a sample's weight after each later one. Below 1 the readouts follow drift."""
    balance: bool = True
    """Whether the critic weighs both verdicts equally. Otherwise it seldom predicts the rare one."""

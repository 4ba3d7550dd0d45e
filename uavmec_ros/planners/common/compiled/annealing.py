"""The acceptance rule of simulated annealing. The cooling schedule is in `budget`."""

import math

from uavmec_ros.model.compiling.decorators import inlined


@inlined
def allowed_loss(temperature: float, uniform: float) -> float:
    """Metropolis's rule: the most by which a move may worsen the cost, and still be kept.

    A loss of `temperature` is then accepted with a chance of 1/e. Drawing the limit before the move is
    priced lets a hopeless move end early.

    Args:
        temperature: In the units of the cost. At 0, only gains are kept.
        uniform: A random number from 0 up to, but not including, 1.
    """
    return -temperature * math.log(1 - uniform)

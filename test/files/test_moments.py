import numpy as np
import pytest

from uavmec_ros.files.moments import busiest_moment
from uavmec_ros.model.trace import Trace
from uavmec_ros.sim.trace import TracedCrowd


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_no_moment_of_the_simulated_crowd_is_busier(counted, seed):
    rng = np.random.default_rng(seed)
    times = [np.sort(rng.choice(20, rng.integers(1, 5), replace=False)) for _ in range(6)]
    time_s = np.concatenate(times).astype(float)
    trace = Trace(
        ids=tuple("abcdef"),
        track=np.repeat(np.arange(6), list(map(len, times))),
        time_s=time_s - time_s.min(),
        xy=np.zeros((len(time_s), 2)),
        count=rng.integers(1, 90, len(time_s)).astype(float) if counted else None,
    )
    crowd, most = TracedCrowd(trace, {}, rng), 0
    for _ in range(21):
        most = max(most, crowd.present.sum())
        crowd.step(1)
    assert len(busiest_moment(trace)[1]) == pytest.approx(most, abs=3 * counted)  # each place rounds

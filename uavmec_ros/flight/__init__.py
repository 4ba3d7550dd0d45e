"""From a plan to timed trajectories that a multicopter can fly."""

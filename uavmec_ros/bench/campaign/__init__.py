"""The fault campaign: the real supervisor and bridges among drawn faults, judged by the truth."""

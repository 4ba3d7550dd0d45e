"""The first scenario that `uavmec init` drafts for a table of devices."""

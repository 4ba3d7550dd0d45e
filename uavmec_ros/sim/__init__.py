"""Crowds, vehicles, tasks and queues, stepped by a clock that they are given."""

"""A private ROS domain for one test: node processes, and a probe that talks to them over DDS."""

import fcntl
import itertools
import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from support.waiting import wait_until
from uavmec_ros.nodes.common import topics
from uavmec_ros.nodes.launch.processes import node_command

NODE_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "always:failed to send response"}
_DOMAINS = itertools.cycle(range(20, 100))


@contextmanager
def private_domain():
    """A domain id that no other test on this machine holds."""
    for domain in _DOMAINS:
        with open(Path(tempfile.gettempdir()) / f"uavmec-domain-{domain}.lock", "w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            yield domain
            return


class Ros:
    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        self.context = rclpy.Context()
        self.context.init(args=[], initialize_logging=False)
        self.probe = rclpy.create_node("probe", context=self.context, enable_rosout=False)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.probe)
        self.diagnostics = self.collect(topics.DIAGNOSTICS)

    def close(self):
        for process in self.processes.values():
            process.send_signal(signal.SIGINT)
        for process in self.processes.values():
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()
        self.executor.shutdown()
        self.probe.destroy_node()
        self.context.shutdown()

    def run(self, name, command, environment=None):
        with open(self.folder / f"{name}.log", "a") as log:
            self.processes[name] = subprocess.Popen(
                command,
                stdout=log,
                stderr=log,
                env={**os.environ, **NODE_ENVIRONMENT, **(environment or {})},
                start_new_session=True,
            )
        return self.processes[name]

    def start(self, name, scenario, environment=None, **parameters):
        return self.run(name, node_command(name, {"scenario": str(scenario), **parameters}), environment)

    def launch(self, launch):
        for name, parameters in launch.nodes(launch.check().objective).items():
            self.run(name, node_command(name, parameters, launch.namespace))

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def collect(self, topic):
        """A list that grows with the topic's messages."""
        messages = []
        self.probe.create_subscription(topic.type, topic.name, messages.append, topic.requested)
        return messages

    def publisher(self, topic, qos=None):
        return self.probe.create_publisher(topic.type, topic.name, qos or topic.offered)

    def stream(self, topic, message, qos=None):
        """Publish `message()` ten times a second, until the timer that is returned is cancelled."""
        publisher = self.publisher(topic, qos)
        return self.probe.create_timer(0.1, lambda: publisher.publish(message()))

    def wait(self, condition, timeout_s=90):
        def spin():
            until = time.monotonic() + 0.02
            while time.monotonic() < until:
                self.executor.spin_once(timeout_sec=0.02)

        def logs():
            return "\n".join(f"--- {name}\n{self.log(name)}" for name in self.processes)

        return wait_until(condition, timeout_s, spin, logs)

    def statuses(self, node):
        return [s for array in self.diagnostics for s in array.status if s.name == f"/{node}"]

    def figure(self, node, key):
        """The node's latest value for `key` on /diagnostics, or None."""
        latest = self.statuses(node)[-1:]
        return next((pair.value for status in latest for pair in status.values if pair.key == key), None)

    def wait_for_warning(self, node, words):
        self.wait(lambda: any(words in status.message for status in self.statuses(node)))
        assert words in self.log(node)

    def wait_for_error(self, node, words):
        self.wait(lambda: any(s.level == s.ERROR and words in s.message for s in self.statuses(node)))
        assert words in self.log(node)

    def call(self, kind, name, request):
        """Fast DDS drops a reply to a client that it has yet to discover, and says so. Then ask again."""
        client = self.probe.create_client(kind, name)
        self.wait(client.service_is_ready)
        while True:
            dropped = self._dropped_replies()
            future = client.call_async(request)
            self.wait(lambda: future.done() or self._dropped_replies() > dropped)  # noqa: B023
            if future.done():
                self.probe.destroy_client(client)
                return future.result()

    def _dropped_replies(self):
        return sum(self.log(name).count("failed to send response") for name in self.processes)

    def set_parameter(self, node, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f"/{node}/set_parameters", request).results[0]

import sys

from uavmec_ros.nodes import start

raise SystemExit(start(sys.argv[1]))

from uavmec_ros.cli import main

raise SystemExit(main())

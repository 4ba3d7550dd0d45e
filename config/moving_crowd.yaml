# The festival of most_served.yaml with a crowd that walks, leaves and returns, so that the swarm replans.
# docs/scenarios.md explains every key.
format: 1
objective: most_served

# Positions are metres east and north of this point, which is PX4's default home.
origin: {lat: 47.397742, lon: 8.545594}
area: [[-450, -300], [450, -300], [450, 300], [-450, 300]]
no_fly:
  - [[-90, 90], [50, 70], [100, 170], [20, 250], [-90, 220]]  # the main stage

devices: most_served.csv  # where the devices start
device_defaults:          # for each field that the table has no column for
  task_bits: 480e3        # a 60 kB upload
  cycles_per_bit: 3960    # so that one server finishes about 50 tasks in time
  deadline_s: 10
  tx_power_w: 0.1

fleet:
  size: 6
  cpu_hz: 1e10
  altitude_m: 50
  range_m: [100, 150]     # slant; the second is the limit, and `hold` grows its radius from the first
  min_separation_m: 10
  max_speed_mps: 10
  pads: [[-150, -20], [-130, -20], [-110, -20], [-90, -20], [-70, -20], [-50, -20]]

base_stations:
  - {id: mast, position: [310, -170, 25], cpu_hz: 1e10, range_m: 120}

radio:
  model: log_distance
  bandwidth_hz: 1e6
  noise_dbm: -60
  gain_at_1m_db: -30
  exponent: 2

crowd:                    # only the simulator reads this
  speed_mps: 1.2          # the walking speed of the groups
  groups: 6               # how many groups walk, each its own way
  away_share: 0.15        # the share of devices that is absent at any time
  stay_s: 300             # the mean length of a visit

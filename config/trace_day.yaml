# A made-up day in a small town, from midnight: the crowd gathers at the station, the offices, the market
# and the old town in turn. Fly it with `uavmec sim`. docs/scenarios.md explains every key.
format: 1
objective: most_served

# Positions are metres east and north of this point, which is PX4's default home.
origin: {lat: 47.397742, lon: 8.545594}
area: [[-450, -300], [450, -300], [450, 300], [-450, 300]]
no_fly:
  - [[-90, 90], [50, 70], [100, 170], [20, 250], [-90, 220]]  # the hospital

trace:
  file: trace_day.csv     # time_s, id, lat, lon, count: six places, hour by hour
  scale: 1                # devices for each one counted
  spread_m: 60            # how far from its place a device may stand
device_defaults:
  task_bits: 480e3        # a 60 kB upload
  cycles_per_bit: 3960    # so that one server finishes about 50 tasks in time
  deadline_s: 10
  tx_power_w: 0.1

fleet:
  size: 8
  spares: 2               # kept back to replace UAVs whose batteries run low
  cpu_hz: 1e10
  altitude_m: 50
  range_m: [100, 150]     # slant
  min_separation_m: 10

radio:
  model: log_distance
  bandwidth_hz: 1e6
  noise_dbm: -60
  gain_at_1m_db: -30
  exponent: 2

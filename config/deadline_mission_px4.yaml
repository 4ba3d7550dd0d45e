# Cameras round a building site: two multicopters at PX4's speeds finish as many tasks as they can by their
# deadlines. The radio and the devices are those of deadline_mission.yaml. docs/files.md explains every key.
format: 1
objective: deadline_mission

origin: {lat: 47.395493, lon: 8.541885}  # puts the first pad at PX4's default home in simulation
area: [[0, 0], [600, 0], [600, 600], [0, 600]]  # metres east and north
no_fly:
  - [[340, 330], [440, 330], [440, 430], [340, 430]]  # a crane; a device under it is heard from the edge

devices: deadline_mission_px4.csv  # id, x, y, and each device's own deadline_s
device_defaults:                   # for each field that the table has no column for
  task_bits: 80e6                  # bits may be split between the device and the UAVs
  cycles_per_bit: 1000
  cpu_hz: 5e8                      # the most that the device can compute itself
  tx_power_w: 0.1                  # the most that it can transmit
  energy_j: 1                      # its budget for both

fleet:
  size: 2
  cpu_hz: 4e9
  altitude_m: 40
  max_speed_mps: 10
  max_accel_mps2: 3                # paths start and end at rest, and turn no harder than this
  min_separation_m: 10             # kept between slots too
  pads: [[280, 250], [320, 250]]   # one each: at 3 m/s^2, two UAVs cannot clear a shared pad in one slot

mission:
  duration_s: 120
  slot_s: 1
  capacitance: 1e-28               # a device's CPU draws capacitance x Hz^3 watts

radio:
  model: log_distance
  bandwidth_hz: 1e6
  noise_dbm: -110
  gain_at_1m_db: -60
  exponent: 2.2
  rician_k: 20                     # fading: line-of-sight over scattered power

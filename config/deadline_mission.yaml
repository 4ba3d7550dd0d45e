# A field of sensors: two UAVs fly out and back, and finish as many tasks as they can by their deadlines.
# The settings are those of Zhan et al. (SCA). docs/scenarios.md explains every key.
format: 1
objective: deadline_mission

area: [[0, 0], [2000, 0], [2000, 2000], [0, 2000]]  # metres east and north

devices: deadline_mission.csv  # id, x, y, and each device's own deadline_s
device_defaults:               # for each field that the table has no column for
  task_bits: 100e6             # bits may be split between the device and the UAVs
  cycles_per_bit: 1000
  cpu_hz: 5e8                  # the most that the device can compute itself
  tx_power_w: 0.1              # the most that it can transmit
  energy_j: 2                  # its budget for both

fleet:
  size: 2
  cpu_hz: 4e9
  altitude_m: 100
  max_speed_mps: 50            # the paper's figure; a multicopter flies at about 10
  min_separation_m: 10
  pads: [1000, 1000]           # where every path starts and ends

mission:
  duration_s: 200
  slot_s: 1
  capacitance: 1e-28           # a device's CPU draws capacitance x Hz^3 watts

radio:
  model: log_distance
  bandwidth_hz: 1e6
  noise_dbm: -110
  gain_at_1m_db: -60
  exponent: 2.2
  rician_k: 20                 # fading: line-of-sight over scattered power

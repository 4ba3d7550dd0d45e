area:
- - 0
  - 0
- - 600
  - 0
- - 600
  - 600
- - 0
  - 600
base_stations:
- cpu_hz: 1000000000.0
  id: mast
  position:
  - 500
  - 500
  - 20
  range_m: 200
device_defaults:
  cycles_per_bit: 3960
  deadline_s: 10
  task_bits: 480000.0
  tx_power_w: 0.1
devices: devices.csv
fleet:
  altitude_m: 50
  cpu_hz: 10000000000.0
  min_separation_m: 10
  range_m:
  - 100
  - 190
  size: 2
format: 1
no_fly:
- - - 100
    - 100
  - - 200
    - 100
  - - 200
    - 200
objective: most_served
origin:
  lat: 50
  lon: 8
radio:
  bandwidth_hz: 1000000.0
  exponent: 2.0
  gain_at_1m_db: -30.0
  model: log_distance
  noise_dbm: -60.0

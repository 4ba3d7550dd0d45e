area:
- - 0
  - 0
- - 600
  - 0
- - 600
  - 600
- - 0
  - 600
device_defaults:
  cpu_hz: 1000000000.0
  cycles_per_bit: 100
  task_bits: 15000000.0
  tx_power_w: 1
devices: devices.csv
fleet:
  altitude_m: 20
  cpu_hz: 3000000000.0
  max_devices: 4
  size: 2
format: 1
objective: lowest_latency
radio:
  bandwidth_hz: 10000000.0
  exponent: 2.0
  gain_at_1m_db: -20.0
  model: log_distance
  noise_dbm: -50.0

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
  cpu_hz: 500000000.0
  cycles_per_bit: 1000
  deadline_s: 12
  energy_j: 2
  task_bits: 12000000.0
  tx_power_w: 0.1
devices: devices.csv
fleet:
  altitude_m: 100
  cpu_hz: 4000000000.0
  max_speed_mps: 50
  min_separation_m: 10
  pads:
  - 300
  - 300
  size: 2
format: 1
mission:
  capacitance: 1.0e-28
  duration_s: 12
  slot_s: 1
objective: deadline_mission
radio:
  bandwidth_hz: 1000000.0
  exponent: 2.2
  gain_at_1m_db: -60.0
  model: log_distance
  noise_dbm: -110.0
  rician_k: 20.0

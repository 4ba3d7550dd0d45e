area:
- - 0
  - 0
- - 200
  - 0
- - 200
  - 200
- - 0
  - 200
device_defaults:
  cycles_per_bit: 375
  deadline_s: 0.02
  rate_hz: 90
  task_bits: 8000
  tx_power_w: 5
devices: devices.csv
fleet:
  altitude_m:
  - 20
  - 120
  cpu_hz: 7000000000.0
  max_devices: 30
  min_separation_m: 10
  relay_delay_s: 0.0002
  size: 2
format: 1
objective: fewest_uavs
radio:
  bandwidth_hz: 10000000.0
  carrier_hz: 2500000000.0
  los_a: 9.61
  los_b: 0.16
  los_loss_db: 1.0
  min_snr_db: 2.0
  model: air_to_ground
  nlos_loss_db: 20.0
  noise_dbm: -60.0

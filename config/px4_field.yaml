# Three PX4 multicopters, low over a small field: the scenario of docs/px4.md. docs/scenarios.md explains every key.
format: 1
objective: most_served

origin: {lat: 47.397742, lon: 8.545594}  # PX4's default home in simulation
area: [[-60, -40], [110, -40], [110, 90], [-60, 90]]

devices: px4_field.csv  # three groups of five
device_defaults:
  task_bits: 480e3
  cycles_per_bit: 3960
  deadline_s: 5
  tx_power_w: 0.1

fleet:
  size: 3
  cpu_hz: 1e10
  altitude_m: 12
  range_m: [20, 25]
  min_separation_m: 5
  max_speed_mps: 5
  max_accel_mps2: 2
  position_error_m: 5  # at this speed, PX4's simulated quadcopter lags its setpoint by 3 to 4 m
  pads: [[0, 0], [25, 0], [50, 0]]  # until the vehicles say where they really stand

radio:
  model: log_distance
  bandwidth_hz: 1e6
  noise_dbm: -60
  gain_at_1m_db: -30
  exponent: 2

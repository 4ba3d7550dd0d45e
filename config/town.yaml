# A small town on a hillside: buildings block the links, and UAVs fly round or over them.
# The town is generated, by `python -m uavmec_ros.bench.town config`. docs/sites.md explains its keys.
format: 1
objective: most_served

origin: {lat: 47.3977, lon: 8.5456}
area: [[0, 0], [800, 0], [800, 730], [730, 800], [0, 800]]
terrain: town_terrain.tif           # heights count from this ground
buildings: town_buildings.geojson   # footprints with a `height`
no_fly:
  - {ring: [[540, 60], [740, 60], [740, 220], [540, 220]], ceiling_m: 60}  # a school, which may be overflown

devices: town_devices.csv
device_defaults:
  task_bits: 480e3
  cycles_per_bit: 2000
  deadline_s: 10
  tx_power_w: 0.01

fleet:
  size: 5
  cpu_hz: 1e10
  altitude_m: [40, 100]             # above the ground
  range_m: [100, 400]
  min_separation_m: 10
  obstacle_clearance_m: 10          # from buildings, and from the ground

radio:
  model: line_of_sight
  carrier_hz: 2.4e9
  bandwidth_hz: 2e7
  noise_dbm: -95
  min_snr_db: 5
  los_loss_db: 1
  nlos_loss_db: 28                  # for a link that a building or the ground blocks
  device_height_m: 1.5

# What ground devices ask for. A load holds until it is replaced or its device is dropped.
# One for an unknown id is reported, and discarded unless a position follows within `device_timeout_s`.

std_msgs/Header header
string[] ids

# Each array has one entry for each id, or is empty to take the scenario's `device_defaults`.
float64[] task_bits
float64[] cycles_per_bit
float64[] rate_hz     # tasks a second
float64[] deadline_s
float64[] cpu_hz      # the device's own processor
float64[] tx_power_w  # the most it can transmit
float64[] energy_j    # its budget for a mission

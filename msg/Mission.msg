# A deadline mission: where the UAVs fly, and who transmits and computes, slot by slot.

std_msgs/Header header  # frame_id is "map"
uint64 plan_number      # rises with every mission

string planner
uint64 seed
float64 solve_time_s
float64 score      # devices served
float64 bound      # a proven limit that no valid plan can beat; NaN if there is none
float64[] history  # the planner's best score after each of its rounds

# The mission's clock: the first slot begins at `start`, with every UAV aloft over its pad.
# Deadlines count from then.
builtin_interfaces/Time start
float64 slot_s
uint32 slots

string[] uav_ids
string[] device_ids
bool[] served  # one for each device

# Flat arrays, in which the last index runs fastest.
float64[] paths       # UAV, slot, xyz: the position in the middle of the slot
float64[] tx_power_w  # device, slot
float64[] cpu_hz      # device, slot: the device's own processor
float64[] airtime     # UAV, device, slot: the share of the slot in which that UAV listens to that device
float64[] uav_cpu_hz  # UAV, device, slot

# What the trajectory node is doing with the fleet. It is sent whenever any of it changes.

std_msgs/Header header  # frame_id is "map"
uint64 plan_number      # of the plan or mission that is being flown; 0 before the first
string mode             # flying, holding or returning, as the operator last said

# One entry for each UAV of the fleet.
string[] uav_ids
string[] states              # parked, in_transit, on_station, holding, returning, blocked or lost
geometry_msgs/Point[] goals  # where each is going, or stays
geometry_msgs/Point[] pads
geometry_msgs/Point[] last_heard  # where a lost UAV was last heard; for any other, its goal

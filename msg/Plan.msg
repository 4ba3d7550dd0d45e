# Where the UAVs should hover. `associations` says who offloads to whom.

std_msgs/Header header  # frame_id is "map"
uint64 plan_number      # rises with every plan

string objective
string planner
uint64 seed
float64 solve_time_s

float64 score   # UAVs, devices served or mean seconds, as the objective counts
float64 bound   # a proven limit that no valid plan can beat; NaN if there is none
uint32 devices  # how many devices were planned for
uint32 served   # how many of them the plan serves

string[] uav_ids                 # the deployed UAVs only
geometry_msgs/Point[] positions  # one for each of uav_ids

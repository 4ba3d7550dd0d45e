# Where the UAVs should hover, and who is to offload to whom once they are there.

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

string[] uav_ids                 # the deployed UAVs, and any spare that is coming to relieve one
geometry_msgs/Point[] positions  # one for each of uav_ids

Associations associations  # as planned; the topic `associations` has the map that holds now

# Where ground devices are. Several gateways may each send their own devices.
# A device that is not mentioned for the planner's `device_timeout_s` is dropped.

std_msgs/Header header  # frame_id is "map" or empty
string[] ids

# One entry for each id: fill either x and y, or lat and lon.
float64[] x    # metres east of the scenario's origin
float64[] y    # metres north
float64[] lat  # WGS 84 degrees; the scenario must have an origin
float64[] lon

string[] departed  # devices that have left, to be dropped at once

# Who offloads to whom. The three arrays have one entry for each device.

string UNSERVED=""
string LOCAL="local"

std_msgs/Header header
uint64 plan_number

string[] device_ids
string[] homes    # receives the upload: a UAV, a base station, or UNSERVED if nothing is uploaded
string[] servers  # computes: a UAV, a base station, LOCAL or UNSERVED

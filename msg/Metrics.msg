# The service really delivered in the window that ends at the stamp, from where the UAVs were.
# For a mission, the window is the mission so far, and latency counts from its start.

std_msgs/Header header
uint64 plan_number  # of the associations in force at the end of the window; 0 before the first
float64 window_s

uint32 devices  # present
uint32 served   # whose tasks were done in time

uint64 tasks            # created, lost ones included
uint64 deadline_misses  # late or lost

# Over the tasks that were done; NaN if there were none.
float64 latency_mean_s
float64 latency_p50_s
float64 latency_p95_s
float64 latency_p99_s
float64 fairness  # Jain's index of the devices' mean latencies

float64 utilisation  # share of the window in which a server had work, averaged over the servers
uint32 handovers     # times that a device was sent from one server to another
uint32 uavs_airborne

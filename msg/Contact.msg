# The trajectory node hears this UAV, and is answered by it. Sent twice a second for as long as that holds.
# A bridge that goes without it is on its own: it lands its vehicle in time for the battery's reserve.

std_msgs/Header header
bool may_arm  # whether the operator allows take-offs; a bridge on the ground has its own `arm` service instead

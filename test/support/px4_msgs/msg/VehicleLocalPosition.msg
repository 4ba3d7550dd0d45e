uint32 MESSAGE_VERSION = 0
float32 x
float32 y
float32 z
float32 vx
float32 vy
float32 vz
bool xy_valid
bool z_valid
bool v_xy_valid
bool v_z_valid
bool xy_global
bool z_global
bool dead_reckoning
float64 ref_lat
float64 ref_lon
float32 ref_alt
uint8 z_reset_counter

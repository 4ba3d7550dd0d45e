uint32 MESSAGE_VERSION = 7  # no release's, so that the suffix has to be derived
uint8 system_id
uint8 component_id
uint8 arming_state
uint8 nav_state
uint8 nav_state_user_intention
bool pre_flight_checks_pass

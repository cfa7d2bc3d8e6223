# Whether a vehicle may steer by the estimate of one cycle.
std_msgs/Header header  # the end of the cycle, as in the odometry and the report
uint64 cycle

bool usable             # external vision is sent exactly while this is true
string reason           # why it is not usable; empty if it is
uint32 resets           # how often the estimate has jumped, or has become usable after a pause

# Metres. The true error is larger with a probability of at most integrity.risk, even if one sensor,
# one fails_with group or the IMU lies. Infinite if there is no such bound.
float64 horizontal_protection_level
float64 vertical_protection_level

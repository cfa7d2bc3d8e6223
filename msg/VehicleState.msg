# The simulated vehicle's true state at the end of a cycle.
std_msgs/Header header
uint64 cycle

float64[] state   # position, then velocity, both in the world frame

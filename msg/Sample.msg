# One reading of one sensor, in the world frame (ENU) and SI units.
std_msgs/Header header   # when it was taken
uint64 cycle             # real drivers may leave 0
string sensor

float64[] value
float64[] covariance     # row-major; empty for the configured noise
float64[] offset         # from the vehicle to the sensor, in the world frame; may be empty
string problem           # empty, or why it is not to be fused: no_fix, no_return, or any other word

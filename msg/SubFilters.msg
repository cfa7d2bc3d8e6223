# What the filters behind the protection level will know a cycle after the report of the same
# stamp, if no sample comes. It is sent only with an integrity.alert_limit, which the scheduler
# keeps by it.
std_msgs/Header header
uint64 cycle

string[] left_out      # for each filter, the sensors that it does not fuse, joined by ';'; the main one is first
float64[] covariances  # of position and velocity, row-major: (filters, modes, states, states)
float64[] sigmas       # (filters, modes): how many stds of each the level must cover

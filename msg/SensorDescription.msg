# A sensor joins or leaves while the graph runs. Repeating a description changes nothing.
std_msgs/Header header
uint64 cycle           # real drivers may leave 0
string name
bool leaving           # if set, the fields below are ignored

string type            # as in the configuration
float64[] covariance   # one number, a diagonal, or row-major
float64[] position     # range and bearing
float64 max_range      # 0 for no limit
float64[] matrix       # linear; row-major
float64 timeout        # seconds; 0 for the configured default

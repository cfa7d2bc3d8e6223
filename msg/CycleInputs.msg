# Everything that reached the filter in one cycle. These messages alone repeat a run.
std_msgs/Header header           # the end of the cycle
uint64 cycle                     # 0 starts the filter afresh

Activation[] activations
Sample[] samples                 # of inactive sensors too
SensorDescription[] descriptions
float64[] acceleration           # commanded over the cycle; empty if unknown
string[] jammed                  # removed on purpose by a replay's attacker

# Another filter's estimate, if that is used in place of ours.
float64[] state
float64[] covariance

# Which sensors to run in one cycle. Each message is complete in itself.
std_msgs/Header header    # the start of the cycle
uint64 cycle

string[] active
string[] bait             # the active sensors that the policy expects to lose
string[] unavailable      # every sensor that was no candidate, whatever the reason
string[] benched          # the unavailable ones that wait out a back-off
bool reduced_protection   # fewer than alpha sensors were available

uint32 alpha
uint32 beta
string policy
bool escalated            # an exact search replaced the policy's choice
bool cut                  # the deadline ended the search
uint64 evaluations
float64 decision_seconds

# What the decision was made from, so that a replay can repeat it.
uint64 sequence           # 1 for the first decision after a start or a reset
string[] reported_down    # by sensors/health and /diagnostics
string[] reported_failed  # by sensors/failures, in the cycle before
float64[] state           # predicted for the end of the cycle
float64[] covariance      # row-major
uint32 cycles_left        # in the window, after this one

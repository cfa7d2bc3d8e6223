# How one cycle ended. Its arrival makes the scheduler decide the next.
std_msgs/Header header       # the end of the cycle
uint64 cycle                 # 0: the filter has started, and the estimate is its initial one

float64[] state              # position, then velocity
float64[] covariance         # row-major
float64[] fix                # the newest position sample of the cycle, if any

string[] active
string[] delivered           # active or benched, and sent a usable sample
string[] failed              # active, and silent past their timeout or jammed
string[] jammed
string[] unavailable         # without a fix or a return, or a stream that has stopped
bool fallback                # no activations are arriving

string[] noise_sensors       # sensors whose messages state their own covariance
float64[] noise              # those covariances, one after the other
SensorDescription[] roster   # the sensors that have joined or left since the start

Activation[] replaying       # in a replay: the recorded decision whose conditions to use

DeliveryForecast[] forecast  # one, or none if every sensor delivers at the end of every cycle
string problem               # why the next cycle can have no certificate; usually empty

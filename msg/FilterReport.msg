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

string[] noise_sensors       # sensors whose noise, as stated or learned, is not the configured
float64[] noise              # those covariances, one after the other
SensorDescription[] roster   # the sensors that have joined or left since the start

Activation[] replaying       # in a replay: the recorded decision whose conditions to use

DeliveryForecast[] forecast  # one, or none if every sensor delivers at the end of every cycle
string problem               # why the next cycle can have no certificate; usually empty

string[] distrusted          # they disagree with the rest, and are neither fused nor relayed
string[] suspects            # distrusted for more than a moment, or far noisier than stated
string[] offset_sensors      # sensors whose offset is estimated
float64[] coupling           # for each, how that offset varies with the state; (rows, states)
float64 agility              # what a manoeuvre has multiplied the motion's noise by; 0 means 1
string imu_problem           # why the configured IMU does not drive the prediction
float64 accuracy             # the target for the next cycle, in metres; 0 for none

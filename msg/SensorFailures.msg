# Sensors that failed in one cycle.
std_msgs/Header header
uint64 cycle   # 0 for the cycle that is running
string source

string[] sensors

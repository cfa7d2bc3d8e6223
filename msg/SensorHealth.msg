# Changes of health. A sensor stays as it was last listed, and starts out available.
std_msgs/Header header
uint64 cycle   # real drivers may leave 0
string source

string[] available
string[] unavailable

# A batch of samples from one publisher.
std_msgs/Header header
uint64 cycle             # real drivers may leave 0
string source

Sample[] samples
float64[] acceleration   # commanded since the last batch, in the world frame; may be empty

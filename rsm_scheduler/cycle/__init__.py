"""The control cycle that the nodes, the simulation and the replay all run. It needs no ROS."""

"""Tables and bags in; replays out. Nothing here needs ROS."""

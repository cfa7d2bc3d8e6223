"""Tables, bags and standard messages in; replays out. Nothing here needs ROS."""

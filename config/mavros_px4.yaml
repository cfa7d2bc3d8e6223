# A PX4 multicopter through MAVROS. For the lidar, take distance_sensor out of the denylist in
# MAVROS's px4_pluginlists.yaml. Its topic is the one with id 0 in px4_config.yaml.
version: 1
rate: 5
alpha: 4
beta: 1
motion: {dimensions: 3, acceleration_noise: 5}

# MAVROS has turned the autopilot's NED into ENU already.
attitude: {topic: mavros/imu/data, message: sensor_msgs/Imu}

sensors:
  # The receiver's own topics. global_position/global is the autopilot's estimate.
  - {name: gps, type: position, std: [1.5, 1.5, 3], delay: 0.11, diagnostic: "mavros: GPS",
     topic: mavros/global_position/raw/fix, message: sensor_msgs/NavSatFix}
  # This one has no vertical part.
  - {name: gps_velocity, type: velocity, std: [0.5, 0.5, 1000], delay: 0.11, frame: enu,
     topic: mavros/global_position/raw/gps_vel, message: geometry_msgs/TwistStamped}
  - {name: barometer, type: altitude, std: 2, bias_std: 5, drift: 0.1,
     topic: mavros/imu/static_pressure, message: sensor_msgs/FluidPressure}
  - {name: lidar, type: altitude, std: 0.1, bias_std: 10, drift: 0.2,
     topic: mavros/hrlv_ez4_pub, message: sensor_msgs/Range}

# To steer by this estimate, read docs/how-to/steer.md first, and then uncomment:
# external_vision: {topic: mavros/vision_pose/pose_cov, message: geometry_msgs/PoseWithCovarianceStamped}

# In front of robot_localization: we choose and screen the sensors, and its ekf_node fuses them.
# Its side of the set-up is examples/robot_localization_ekf.yaml.
version: 1
rate: 10
alpha: 2
beta: 1
motion: {dimensions: 2, acceleration_noise: 0.5}
filter: {external_odometry: odometry/filtered, world_frame: map}

# robot_localization takes the noise from the messages, so each must state its covariance.
sensors:
  - {name: mocap, type: position, std: 0.02, relay_topic: scheduled/mocap,
     topic: mocap/pose, message: geometry_msgs/PoseWithCovarianceStamped}
  - {name: beacons, type: position, std: 0.2, relay_topic: scheduled/beacons,
     topic: beacons/pose, message: geometry_msgs/PoseWithCovarianceStamped}
  - {name: markers, type: position, std: 0.1, relay_topic: scheduled/markers,
     topic: markers/pose, message: geometry_msgs/PoseWithCovarianceStamped}

# A PX4 multicopter, through the uXRCE-DDS bridge and px4_msgs of the same release.
# It also replays a flight log:  rsm replay px4 flight.ulg
version: 1
rate: 5
alpha: 4
beta: 1
motion: {dimensions: 3, acceleration_noise: 5}

attitude: {topic: fmu/out/vehicle_attitude, message: px4_msgs/VehicleAttitude}
imu: {topic: fmu/out/sensor_combined, message: px4_msgs/SensorCombined}

sensors:
  # The delay is the autopilot's EKF2_GPS_DELAY. Where it has no such parameter, leave it out.
  - {name: gps, type: position, std: [1, 1, 2], delay: 0.11,
     topic: fmu/out/vehicle_gps_position, message: px4_msgs/SensorGps}
  - {name: gps_velocity, type: velocity, std: 0.5, delay: 0.11, use_message_covariance: false,
     topic: fmu/out/vehicle_gps_position, message: px4_msgs/SensorGps}

  # The bridge publishes these two only once you add them to PX4's dds_topics.yaml.
  - {name: barometer, type: altitude, std: 2, bias_std: 5, drift: 0.1,
     topic: fmu/out/vehicle_air_data, message: px4_msgs/VehicleAirData}
  - {name: lidar, type: altitude, std: 0.1, bias_std: 10, drift: 0.2,
     topic: fmu/out/distance_sensor, message: px4_msgs/DistanceSensor, match: {orientation: 25}}

# To steer by this estimate, read docs/how-to/steer.md first, and then uncomment:
# external_vision: {topic: fmu/in/vehicle_visual_odometry, message: px4_msgs/VehicleOdometry}

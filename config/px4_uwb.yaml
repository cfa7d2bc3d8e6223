# A PX4 multicopter in a hall, on eight UWB anchors and no GPS. docs/how-to/steer.md explains it.
# The autopilot's side is px4_uwb.params. Copy both, and put in your own anchors and topics.
version: 1
rate: 20
alpha: 5
beta: 1
motion: {dimensions: 3, acceleration_noise: 2}

attitude: {topic: fmu/out/vehicle_attitude, message: px4_msgs/VehicleAttitude}
imu: {topic: fmu/out/sensor_combined, message: px4_msgs/SensorCombined}
external_vision: {topic: fmu/in/vehicle_visual_odometry, message: px4_msgs/VehicleOdometry}

# Radians from east to the x axis of the anchors' positions, anticlockwise.
survey_yaw: 0

# Anchors at two heights measure the vehicle's own height. Anchors in one plane hardly do.
sensors:
  - {name: a0, type: range, position: [-10, -8, 0.5], std: 0.05, topic: uwb/a0, message: Range}
  - {name: a1, type: range, position: [10, -8, 0.5], std: 0.05, topic: uwb/a1, message: Range}
  - {name: a2, type: range, position: [10, 8, 0.5], std: 0.05, topic: uwb/a2, message: Range}
  - {name: a3, type: range, position: [-10, 8, 0.5], std: 0.05, topic: uwb/a3, message: Range}
  - {name: a4, type: range, position: [-10, -8, 6], std: 0.05, topic: uwb/a4, message: Range}
  - {name: a5, type: range, position: [10, -8, 6], std: 0.05, topic: uwb/a5, message: Range}
  - {name: a6, type: range, position: [10, 8, 6], std: 0.05, topic: uwb/a6, message: Range}
  - {name: a7, type: range, position: [-10, 8, 6], std: 0.05, topic: uwb/a7, message: Range}

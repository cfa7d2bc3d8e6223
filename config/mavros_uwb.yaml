# A MAVROS vehicle with GPS, a barometer, a lidar altimeter and four UWB anchors.
# Copy it, and put in your own origin, anchors, lever arms and topics.
version: 1
rate: 10
alpha: 5
beta: 2
objective: trace
policy: refined
horizon: 1

# The point that the anchors are surveyed from: latitude, longitude, height above the ellipsoid.
origin: [47.397742, 8.545594, 535.3]

motion:
  dimensions: 3
  acceleration_noise: 2.0
  initial_covariance: [2500, 2500, 100, 4, 4, 4]

# MAVROS has turned the autopilot's NED into ENU already.
attitude:
  topic: mavros/imu/data
  message: sensor_msgs/Imu

sensors:
  - name: gps
    type: position
    std: [1.5, 1.5, 3.0]
    topic: mavros/global_position/raw/fix
    message: sensor_msgs/NavSatFix
    lever_arm: [-0.10, 0.0, 0.15]
    timeout: 1.0
    diagnostic: "mavros: GPS"

  - name: barometer
    type: altitude
    std: 1.0
    topic: mavros/imu/static_pressure
    message: sensor_msgs/FluidPressure
    timeout: 0.5

  - name: lidar
    type: altitude
    std: 0.05
    topic: mavros/rangefinder_pub  # ArduPilot's; for PX4, see mavros_px4.yaml
    message: sensor_msgs/Range
    lever_arm: [0.0, 0.0, -0.08]
    timeout: 0.5

  - &anchor
    name: anchor0
    position: [-10, -10, 0.5]
    topic: uwb/anchor0/range
    enable_topic: uwb/anchor0/enable
    type: range
    std: 0.1
    max_range: 60
    message: sensor_msgs/Range
    timeout: 0.5
  - <<: *anchor
    name: anchor1
    position: [10, -10, 2.5]
    topic: uwb/anchor1/range
    enable_topic: uwb/anchor1/enable
  - <<: *anchor
    name: anchor2
    position: [10, 10, 0.5]
    topic: uwb/anchor2/range
    enable_topic: uwb/anchor2/enable
  - <<: *anchor
    name: anchor3
    position: [-10, 10, 2.5]
    topic: uwb/anchor3/range
    enable_topic: uwb/anchor3/enable

# A Husky ground robot on GPS fixes and wheel speed. It fits test/test1.bag of the
# robot_localization repository (Tom Moore, Charles River Analytics):
#   rsm replay examples/husky.yaml test1.bag --out runs/husky
version: 1
rate: 5
alpha: 2
beta: 1

motion:
  dimensions: 2
  acceleration_noise: 0.5

# Wheel odometry counts its heading from where the robot was switched on. On the straight
# stretches of this bag, the fixes' course is about 2.25 rad ahead of it.
attitude:
  topic: /husky_velocity_controller/odom
  message: nav_msgs/Odometry
  yaw_offset: 2.25

sensors:
  - name: gps
    type: position
    std: 1.5
    topic: /fix
    message: sensor_msgs/NavSatFix

  - name: wheels
    type: velocity
    std: 0.4
    topic: /husky_velocity_controller/odom
    message: nav_msgs/Odometry
    use_message_covariance: false  # It claims 3 cm/s, which leaves out the heading's drift.

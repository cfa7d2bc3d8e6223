# robot_localization's side of config/robot_localization.yaml:
#   ros2 run robot_localization ekf_node --ros-args --params-file robot_localization_ekf.yaml
/**:
  ros__parameters:
    frequency: 30.0  # above our rate, so that an estimate comes in every cycle
    two_d_mode: true

    # Its world_frame must be ours. It then publishes map -> odom, and needs odom -> base_link from
    # your odometry. Without any, set publish_tf to false.
    map_frame: map
    odom_frame: odom
    base_link_frame: base_link
    world_frame: map
    publish_tf: true

    # The relays, and not the drivers' own topics. Each gives x and y.
    pose0: scheduled/mocap
    pose0_config: [true, true, false,  false, false, false,
                   false, false, false,  false, false, false,  false, false, false]
    pose1: scheduled/beacons
    pose1_config: [true, true, false,  false, false, false,
                   false, false, false,  false, false, false,  false, false, false]
    pose2: scheduled/markers
    pose2_config: [true, true, false,  false, false, false,
                   false, false, false,  false, false, false,  false, false, false]

    # A differential input would count across the times when its sensor is idle.
    pose0_differential: false
    pose1_differential: false
    pose2_differential: false

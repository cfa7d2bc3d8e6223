rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 56194261
  files:
  - duration:
      nanoseconds: 56194261
    message_count: 134
    path: bag.mcap
    starting_time:
      nanoseconds_since_epoch: 1797751970448918602
  message_count: 134
  relative_file_paths:
  - bag.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1797751970448918602
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 24
    topic_metadata:
      name: /sensors/health
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/SensorHealth
      type_description_hash: 
        RIHS01_7e87620ad7d4aa5b13ee9f7e05eae94783be8af96f095c80c1cef2d4b4bd3e89
  - message_count: 0
    topic_metadata:
      name: /sensors/failures
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/SensorFailures
      type_description_hash: 
        RIHS01_156b047f7dcbedff08e0d4c140e0a8974dc49be184ce7d3687ce01aa4994d20d
  - message_count: 24
    topic_metadata:
      name: /sensors/measurements
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1\n- avoid_ros_namespace_conventions:
        false\n  deadline: {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability:
        1\n  history: 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness:
        1\n  liveliness_lease_duration: {nsec: 854775807, sec: 9223372036}\n  reliability:
        1"
      serialization_format: cdr
      type: rsm_scheduler/msg/Measurements
      type_description_hash: 
        RIHS01_d7b555122522ef8b087c9974306a48f6c01c145831d2f650863b10982802beb6
  - message_count: 12
    topic_metadata:
      name: /scheduler/activation
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/Activation
      type_description_hash: 
        RIHS01_0dc4474596e346c2eb045602ced16b04b577da8b58600223cd116723ac062ad8
  - message_count: 12
    topic_metadata:
      name: /scheduler/certificate
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/Certificate
      type_description_hash: 
        RIHS01_bdabde0dc6f76679af62af84cb78ffb78439e0cdf532903f6ff64b7df8275c99
  - message_count: 13
    topic_metadata:
      name: /filter/report
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/FilterReport
      type_description_hash: 
        RIHS01_943ebb7cfab7ea6dbe85f97134c5cdaf06fd845d822a21c5dd1a4674637c0fd1
  - message_count: 13
    topic_metadata:
      name: /filter/inputs
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/CycleInputs
      type_description_hash: 
        RIHS01_9a65afee308f6e8bb23a25ea146116a9f347e689f1d88064f3175cde4fac9558
  - message_count: 12
    topic_metadata:
      name: /filter/odometry
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 12
    topic_metadata:
      name: /ground_truth/state
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: rsm_scheduler/msg/VehicleState
      type_description_hash: 
        RIHS01_1f7a6789f095f84961ff24b2d4a0849f0e3c4dd3ae761abdb8cd43985bb7b64a
  - message_count: 12
    topic_metadata:
      name: /ground_truth/odometry
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 1\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1"
      serialization_format: cdr
      type: nav_msgs/msg/Odometry
      type_description_hash: 
        RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0
  - message_count: 0
    topic_metadata:
      name: /diagnostics
      offered_qos_profiles: "- avoid_ros_namespace_conventions: false\n  deadline:
        {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability: 2\n  history:
        1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness: 1\n  liveliness_lease_duration:
        {nsec: 854775807, sec: 9223372036}\n  reliability: 1\n- avoid_ros_namespace_conventions:
        false\n  deadline: {nsec: 854775807, sec: 9223372036}\n  depth: 1000\n  durability:
        2\n  history: 1\n  lifespan: {nsec: 854775807, sec: 9223372036}\n  liveliness:
        1\n  liveliness_lease_duration: {nsec: 854775807, sec: 9223372036}\n  reliability:
        1"
      serialization_format: cdr
      type: diagnostic_msgs/msg/DiagnosticArray
      type_description_hash: 
        RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e
  version: 8

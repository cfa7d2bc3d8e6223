# The resolved configuration of this run, written by rsm_scheduler.
version: 1
rate: 10.0
alpha: 2
beta: 1
objective: trace
policy: refined
horizon: 1
effort: 150000
deadline: 0.05
escalate_below: 0.0
attacker: none
seed: 0
motion:
  dimensions: 2
  acceleration_noise: 1.0
  initial_covariance: 1.0
  initial_state: [2.3087053692971233, -2.1743706162225225, -0.571932996379699, -1.2055689802782006]
sensors:
- {name: rtk, type: position, std: 0.02}
- {name: camera, type: position, std: 0.05}
- {name: mocap, type: position, std: 0.01}
- {name: radar, type: position, std: 0.05}
- {name: uwb1, type: position, std: 0.1}
- {name: uwb2, type: position, std: 0.1}
filter: {gate: 4.0, gate_patience: 10, late_window: 0.5, fallback: all, world_frame: map, body_frame: '',
  publish_tf: true}
health: {backoff: 1.0, timeout: 2.0, failures_to_bench: 3, max_backoff: 16.0, diagnostics_topic: diagnostics}
faults:
- {sensor: rtk, period: 1.0}
- {sensor: camera, latency: 0.3}
- {sensor: mocap, loss: 1.0}
- {sensor: radar, loss: 0.6}
simulation:
  lockstep: true
  mission: land
  cycles: 12
  size: 20.0
  onboard: [rtk, camera]
  outages: []
  start: [2.450858816605699, -1.4540511632864899, 0.0, 0.0]
  record_inactive: false
study:
  betas: []
  policies: []

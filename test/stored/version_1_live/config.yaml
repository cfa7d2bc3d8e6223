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
  acceleration_noise: 0.5
  initial_covariance: 1.0
  initial_state: [1.083275960994274, -1.4473450345792773, -0.571932996379699, -1.2055689802782006]
sensors:
- {name: a, type: position, std: 0.1}
- {name: b, type: position, std: 0.2}
- {name: c, type: position, std: 0.3}
filter: {gate: 4.0, gate_patience: 10, late_window: 0.5, fallback: all, world_frame: map, body_frame: '',
  publish_tf: true}
health: {backoff: 1.0, timeout: 0.3, failures_to_bench: 3, max_backoff: 16.0, diagnostics_topic: diagnostics}
simulation:
  lockstep: false
  mission: land
  cycles: 40
  size: 10.0
  onboard: []
  outages:
  - {sensor: a, start: 2.5, announced: false}
  start: [1.2254294083028494, -0.7270255816432449, 0.0, 0.0]
  record_inactive: false
study:
  betas: []
  policies: []

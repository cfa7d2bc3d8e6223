# Tracking with range sensors placed on the ground, each of which reaches only so far.
version: 1
rate: 1
alpha: 10
beta: 5
objective: trace
policy: ram
horizon: 1
attacker: worst

motion:
  dimensions: 3
  acceleration_noise: 0.1
  initial_covariance: 1

simulation:
  mission: cross
  cycles: 40
  random_sensors: {count: 100, type: range, variance: [0.05, 0.5], max_range: 60}
  outages:
    - {sensor: ground0, start: 10, end: 25}
    - {sensor: ground1, start: 15, end: 20, announced: false}

study:
  betas: [3, 5, 7, 9]
  policies: [refined, ram, greedy, random]

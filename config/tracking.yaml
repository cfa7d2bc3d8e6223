# The paper's second scenario: a hundred ground sensors track a UAV that crosses a cube.
version: 1
rate: 1
alpha: 10
beta: 5
objective: trace
policy: ram
horizon: 5
attacker: worst

motion:
  dimensions: 3
  process_noise: 1
  initial_covariance: 1

simulation:
  mission: cross
  cycles: 40
  random_sensors: {count: 100, type: linear, variance: [0.5, 5]}

study:
  betas: [3, 5, 7, 9]
  policies: [refined, ram, greedy, random]

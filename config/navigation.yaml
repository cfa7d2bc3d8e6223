# The paper's first scenario: a UAV lands at the origin on GPS, an altimeter and ten ground sensors.
version: 1
rate: 1
alpha: 8
beta: 4
objective: logdet
policy: ram
horizon: 5
attacker: worst

motion:
  dimensions: 3
  process_noise: 1
  initial_covariance: 1

sensors:
  - {name: gps, type: position, covariance: 2}
  - {name: altimeter, type: altitude, std: 0.5}

simulation:
  mission: land
  cycles: 40
  onboard: [gps, altimeter]
  random_sensors: {count: 10, type: linear, variance: [0.5, 5]}

study:
  betas: [4, 5, 6, 7]
  policies: [optimal, refined, ram, greedy, random]

# A UAV crosses a field of 60 direction finders, six of which may run. A jammer hunts them.
# To see a plan that only counts failures, add:  --policy ram --beta 1
version: 1
rate: 2
alpha: 6
beta: 0
threat: {jammer_radius: 20}
policy: refined
attacker: jammer

motion:
  dimensions: 2
  acceleration_noise: 1

simulation:
  mission: cross
  cycles: 60
  jammer_speed: 10
  random_sensors: {count: 60, type: bearing, variance: [0.0004, 0.0016]}

study:
  betas: [0, 2]
  policies: [refined, ram, greedy, round_robin]

# A UAV crosses a field, tracked by six masts that each see its elevation.
rate: 5
alpha: 4
beta: 1
motion: {dimensions: 3, acceleration_noise: 0.05}
sensors:
  - {name: north, type: elevation, position: [0, 60, 2], std: 0.005}
  - {name: north_east, type: elevation, position: [52, 30, 6], std: 0.005}
  - {name: south_east, type: elevation, position: [52, -30, 2], std: 0.005}
  - {name: south, type: elevation, position: [0, -60, 6], std: 0.005}
  - {name: south_west, type: elevation, position: [-52, -30, 2], std: 0.005}
  - {name: centre, type: elevation, position: [-10, 10, 10], std: 0.005}
simulation: {mission: cross, cycles: 50, size: 60}

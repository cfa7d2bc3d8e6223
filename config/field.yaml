# A UAV among sensors as they are in the field: slow, late, lossy or dead.
# The scheduler is told none of that, and finds it out.
version: 1
rate: 10
alpha: 2
beta: 1

motion:
  dimensions: 2
  acceleration_noise: 1

sensors:
  - {name: rtk, type: position, std: 0.02}
  - {name: camera, type: position, std: 0.05}
  - {name: mocap, type: position, std: 0.01}
  - {name: radar, type: position, std: 0.05}
  - {name: uwb1, type: position, std: 0.1}
  - {name: uwb2, type: position, std: 0.1}

simulation:
  mission: land
  cycles: 600
  size: 20
  onboard: [rtk, camera]

faults:
  - {sensor: rtk, period: 1}
  - {sensor: camera, latency: 0.3}
  - {sensor: mocap, loss: 1}
  - {sensor: radar, loss: 0.6}

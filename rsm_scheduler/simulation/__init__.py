"""The simulated vehicle and sensors, injected failures, and the Monte Carlo studies."""

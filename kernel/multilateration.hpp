// A position from ranges, robust to a wild one. cycle/navigation/growth.py is the reference.
#pragma once

#include "linalg.hpp"

namespace rsm {

struct Anchors {
  Index count, axes;
  const double *places, *rises;  // (count, axes) and (count,)
};

// Iteratively reweighted least squares under Student's t, from `start`. Writes each range's unit
// gradient (count, axes), and its residual after the last step.
inline void multilaterate(const Anchors& anchors, const double* start, const double* lengths,
                          const double* variances, double damping, double tails, Index iterations,
                          double* units, double* residuals) {
  const auto [count, axes, places, rises] = anchors;
  double fix[3] = {}, step[3] = {};
  std::copy_n(start, axes, fix);
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    double normal[9] = {}, gradient[3] = {};
    for (Index i = 0; i < axes; ++i) normal[i * axes + i] = damping;
    for (Index r = 0; r < count; ++r) {
      double* unit = units + r * axes;
      for (Index i = 0; i < axes; ++i) unit[i] = fix[i] - places[r * axes + i];
      const double distance = std::sqrt(dot(axes, unit, unit) + rises[r] * rises[r] + 1e-12);
      for (Index i = 0; i < axes; ++i) unit[i] /= distance;
      const double residual = residuals[r] = lengths[r] - distance;
      const double weight = 1 / (variances[r] + (iteration > 1) * residual * residual / tails);
      add_scaled(axes, weight * residual, unit, gradient);
      for (Index i = 0; i < axes; ++i) add_scaled(axes, weight * unit[i], unit, normal + i * axes);
    }
    double root[9] = {}, inverse[9] = {}, half[3] = {};
    if (!cholesky(axes, normal, root)) {  // Only rounding or a NaN can cause this.
      std::fill_n(step, axes, 0.0);
      break;
    }
    invert_lower(axes, root, inverse);
    multiply(axes, axes, 1, inverse, gradient, half);
    multiply(1, axes, axes, half, inverse, step);
    add_scaled(axes, 1, step, fix);
  }
  for (Index r = 0; r < count; ++r) residuals[r] -= dot(axes, units + r * axes, step);
}

}  // namespace rsm

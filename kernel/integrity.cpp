// What the filters measure, and how wrong they can be. Each function's reference is its namesake
// in cycle/navigation/.
#include "bank.hpp"
#include "readings.hpp"

namespace rsm {
namespace {

std::pair<Mask, Mask> open_axes(const Array& directions, const Mask& fused, const Mask& is_recent) {
  require_shape("directions", directions, {ANY, 2, ANY, ANY});
  const Index channels = directions.shape(0), axes = directions.shape(2), square = axes * axes;
  require_axes(axes);
  require_shape("directions", directions, {channels, 2, axes, axes});
  require_shape("fused", fused, {channels, ANY});
  require_shape("is_recent", is_recent, {channels});
  const Index filters = fused.shape(1);
  Mask open[2] = {Mask({filters, axes}), Mask({filters, axes})};
  for (Index filter = 0; filter < filters; ++filter) {
    double sums[2 * 9] = {};
    for (Index channel = 0; channel < channels; ++channel)
      if (is_recent.data()[channel] && fused.data()[channel * filters + filter])
        add_scaled(2 * square, 1, directions.data() + channel * 2 * square, sums);
    for (Index part = 0; part < 2; ++part) {
      double* geometry = sums + part * square;
      for (Index i = 0; i < axes; ++i) geometry[i * axes + i] += 1e-10;
      invert(axes, geometry, 1e-10);
      for (Index i = 0; i < axes; ++i)
        open[part].mutable_data()[filter * axes + i] = geometry[i * axes + i] > 1e7;
    }
  }
  return {open[0], open[1]};
}

std::pair<double, double> protection_levels(py::handle given, const Mask& is_blind,
                                            const Array& position, double risk) {
  const Bank bank(given);
  const Index axes = position.size(), modes = bank.modes(), n = bank.size();
  require_axes(axes);
  require_shape("position", position, {axes});
  require_shape("is_blind", is_blind, {ANY, axes});
  require(is_blind.shape(0) <= bank.filters() && axes <= n, "the bank is too small");
  const double* reported = position.data();
  double horizontal = 0, vertical = axes == 2 ? INFINITE : 0;
  // A level that is not a number must stay so.
  const auto raise = [](double& level, double to) {
    level = to > level || std::isnan(to) ? to : level;
  };
  for (Index at = 0; at < is_blind.shape(0) * modes; ++at) {
    const double *x = bank.states.data() + at * n, *p = bank.covariances.data() + at * n * n;
    const double odds = bank.weights.data()[at] * (modes / risk);
    if (!(odds > 1)) continue;
    const double sigmas = std::sqrt(2 * std::log(odds));
    const double major = (p[0] + p[n + 1]) / 2 + std::hypot((p[0] - p[n + 1]) / 2, p[1]);
    raise(horizontal, std::hypot(x[0] - reported[0], x[1] - reported[1]) +
                          sigmas * std::sqrt(std::max(major, 0.0)));
    if (axes == 3)
      raise(vertical,
            std::abs(x[2] - reported[2]) + sigmas * std::sqrt(std::max(p[2 * n + 2], 0.0)));
  }
  for (Index at = 0; at < is_blind.size(); ++at)
    if (is_blind.data()[at]) (at % axes < 2 ? horizontal : vertical) = INFINITE;
  return {horizontal, vertical};
}

std::vector<Array> gradients_of(py::handle sequence, const Array& state) {
  const Index size = 2 * axes_of(state);
  std::vector<Array> found;
  for (const Reading& reading : readings_of(sequence, size / 2)) {
    const Index rows = reading.form.rows;
    double jacobian[MOST_AXES * 6], *out = found.emplace_back(Array({rows, size})).mutable_data();
    reading.write_jacobian(state, jacobian);
    const auto steepest = [&](const double* covariance) {
      multiply(rows, rows, size, Whitener(rows, covariance).values, jacobian, out);
      const auto [least, most] = std::minmax_element(out, out + rows * size);
      return std::max(-*least, *most);
    };
    const double usual = std::min(steepest(reading.form.covariance), 1.0);
    const double unit = std::max(steepest(reading.covariance), usual);
    for (Index at = 0; unit && at < rows * size; ++at) out[at] /= unit;
  }
  return found;
}

bool measure_every_direction(py::handle gradients, Index axes, double least) {
  require_axes(axes);
  double geometry[9] = {}, root[9] = {};
  for (Index i = 0; i < axes; ++i) geometry[i * axes + i] = -least;
  for (py::handle given : gradients) {
    const Array rows = Fields::checked("gradients", given, {ANY, 2 * axes});
    for (const double* row = rows.data(); row < rows.data() + rows.size(); row += axes)
      for (Index i = 0; i < axes; ++i) add_scaled(axes, row[i], row, geometry + i * axes);
  }
  return cholesky(axes, geometry, root);
}

}  // namespace

void bind_integrity(py::module_& module) {
  module.def("open_axes", &open_axes);
  module.def("protection_levels", &protection_levels);
  module.def("gradients_of", &gradients_of);
  module.def("measure_every_direction", &measure_every_direction);
}

}  // namespace rsm

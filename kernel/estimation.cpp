// The bindings behind estimation/.
#include "boundary.hpp"
#include "kalman.hpp"

namespace rsm {
namespace {

Array zeros(Index rows, Index columns) {
  Array matrix({rows, columns});
  std::fill_n(matrix.mutable_data(), rows * columns, 0.0);
  return matrix;
}

std::optional<Array> root_of(const Array& covariance) {
  const Index size = side_of("covariance", covariance);
  Array root = zeros(size, size);
  if (cholesky(size, covariance.data(), root.mutable_data())) return root;
  return std::nullopt;
}

std::optional<Array> whitener(const Array& covariance) {
  const std::optional<Array> root = root_of(covariance);
  if (!root) return std::nullopt;
  const Index size = root->shape(0);
  Array inverse = zeros(size, size);
  invert_lower(size, root->data(), inverse.mutable_data());
  return inverse;
}

std::pair<Array, double> condition(const Array& root, const Array& rows) {
  const Index size = side_of("root", root);
  require_shape("rows", rows, {ANY, size});
  std::vector<double> triangle(size * size), unit(size);
  for (Index i = 0; i < size; ++i) triangle[i * size + i] = 1;
  for (Index row = 0; row < rows.shape(0); ++row) {
    multiply(1, size, size, rows.data() + row * size, root.data(), unit.data());
    rotate_into(size, triangle.data(), unit.data());
  }
  Array remaining({size, size}, root.data());
  divide_by_triangle(size, triangle.data(), remaining.mutable_data());
  return {remaining, log_determinant(size, triangle.data())};
}

std::optional<Array> plain_covariance(const Array& given, double largest) {
  const Index size = side_of("covariance", given);
  const double* values = given.data();
  double top = 0, skew = 0;
  Array matrix({size, size});
  double* out = matrix.mutable_data();
  for (Index i = 0; i < size; ++i)
    for (Index j = 0; j < size; ++j) {
      const double value = values[i * size + j], mirrored = values[j * size + i];
      if (!(std::abs(value) <= largest)) return std::nullopt;
      top = std::max(top, std::abs(value));
      skew = std::max(skew, value - mirrored);
      out[i * size + j] = (value + mirrored) / 2;
    }
  std::vector<double> root(size * size);
  if (skew > 1e-9 * top || !cholesky(size, out, root.data())) return std::nullopt;
  for (Index i = 0; i < size; ++i)
    if (root[i * size + i] * root[i * size + i] * largest < 2) return std::nullopt;
  return matrix;
}

using Bank = std::pair<Array, Array>;  // states and covariances

// Returns the number of filters, and of states.
std::pair<Index, Index> check_bank(const Array& states, const Array& covariances) {
  require_shape("states", states, {ANY, ANY});
  require_shape("covariances", covariances, {states.shape(0), states.shape(1), states.shape(1)});
  require(states.size() > 0, "there must be a filter, and a state");
  return {states.shape(0), states.shape(1)};
}

// Returns the number of rows.
Index check_measurement(const Array& rows, const Array& residual, Index count, Index size) {
  require_shape("rows", rows, {count, ANY, size});
  require_shape("residual", residual, {count, rows.shape(1)});
  return rows.shape(1);
}

Bank predicted(const Array& states, const Array& covariances, const Array& transition,
               const Array& shift, const Array& motion_noise, const Array& other_noise,
               const std::vector<double>& factors) {
  const auto [count, size] = check_bank(states, covariances);
  require_shape("transition", transition, {size, size});
  require_shape("shift", shift, {size});
  require_shape("other_noise", other_noise, {size, size});
  require_shape("motion_noise", motion_noise, {size, size});
  require(Index(factors.size()) == count, "each filter must have a factor");
  Bank next{Array({count, size}), Array({count, size, size})};
  double *state = next.first.mutable_data(), *covariance = next.second.mutable_data();
  std::vector<double> scratch(2 * size * size);
  for (Index filter = 0; filter < count; ++filter, covariance += size * size) {
    for (Index i = 0; i < size; ++i)
      *state++ =
          dot(size, transition.data() + i * size, states.data() + filter * size) + shift.data()[i];
    spread(size, transition.data(), covariances.data() + filter * size * size, scratch.data(),
           covariance);
    add_scaled(size * size, 1, other_noise.data(), covariance);
    add_scaled(size * size, factors[filter], motion_noise.data(), covariance);
  }
  return next;
}

std::tuple<std::vector<double>, std::vector<double>, double> compared(const Array& states,
                                                                      const Array& covariances,
                                                                      const Array& rows,
                                                                      const Array& residual,
                                                                      double noise) {
  const auto [count, size] = check_bank(states, covariances);
  const Index height = check_measurement(rows, residual, count, size);
  std::vector<double> surprises(count), log_spreads(count);
  Innovation innovation(height, size, noise);
  for (Index filter = count - 1; filter >= 0; --filter) {  // The first comes last, for its trace.
    innovation.compare(rows.data() + filter * height * size,
                       covariances.data() + filter * size * size);
    surprises[filter] = innovation.surprise(residual.data() + filter * height);
    log_spreads[filter] = innovation.log_spread;
  }
  return {surprises, log_spreads, innovation.spread_trace};
}

Bank updated(const Array& states, const Array& covariances, const Array& rows,
             const Array& residual, double noise, const std::vector<bool>& accepted) {
  const auto [count, size] = check_bank(states, covariances);
  const Index height = check_measurement(rows, residual, count, size);
  require(Index(accepted.size()) == count, "each filter must accept or refuse");
  Bank next{Array({count, size}, states.data()), Array({count, size, size}, covariances.data())};
  Innovation innovation(height, size, noise);
  for (Index filter = 0; filter < count; ++filter) {
    if (!accepted[filter]) continue;
    double* covariance = next.second.mutable_data() + filter * size * size;
    innovation.compare(rows.data() + filter * height * size, covariance);
    innovation.update(residual.data() + filter * height, next.first.mutable_data() + filter * size,
                      covariance);
  }
  return next;
}

}  // namespace

void bind_estimation(py::module_& module) {
  module.def("cholesky", &root_of);
  module.def("whitener", &whitener);
  module.def("condition", &condition);
  module.def("plain_covariance", &plain_covariance);
  module.def("predicted", &predicted);
  module.def("compared", &compared);
  module.def("updated", &updated);
}

}  // namespace rsm

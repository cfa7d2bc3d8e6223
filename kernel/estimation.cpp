// The bindings behind estimation/.
#include "boundary.hpp"
#include "linalg.hpp"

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

}  // namespace

void bind_delivery(py::module_& module);

void bind_estimation(py::module_& module) {
  module.def("cholesky", &root_of);
  module.def("whitener", &whitener);
  module.def("condition", &condition);
  module.def("plain_covariance", &plain_covariance);
  bind_delivery(module);
}

}  // namespace rsm

// What the state at a cycle's end says about an earlier one, as in cycle/planning/weighing.py.
#pragma once

#include <array>
#include <optional>

#include "linalg.hpp"

namespace rsm {

// Position and velocity. Fewer states are padded with zeros, so that every loop has a known length.
constexpr int KINEMATIC = 6;
using Vector = std::array<double, KINEMATIC>;
using Matrix = std::array<Vector, KINEMATIC>;

template <class Entry>
Matrix matrix_with(const Entry& entry) {
  Matrix matrix;
  for (int i = 0; i < KINEMATIC; ++i)
    UNROLLED for (int j = 0; j < KINEMATIC; ++j) matrix[i][j] = entry(i, j);
  return matrix;
}

inline Matrix padded(int size, const double* values) {
  return matrix_with([&](int i, int j) { return i < size && j < size ? values[i * size + j] : 0; });
}

inline Matrix unit_matrix() {
  return matrix_with([](int i, int j) { return i == j; });
}

inline Matrix transposed(const Matrix& matrix) {
  return matrix_with([&](int i, int j) { return matrix[j][i]; });
}

inline Matrix operator+(const Matrix& left, const Matrix& right) {
  return matrix_with([&](int i, int j) { return left[i][j] + right[i][j]; });
}

inline Matrix operator*(double factor, const Matrix& matrix) {
  return matrix_with([&](int i, int j) { return factor * matrix[i][j]; });
}

inline Vector operator*(const Vector& row, const Matrix& matrix) {
  Vector product = {};
  UNROLLED for (int k = 0; k < KINEMATIC; ++k) {
    UNROLLED for (int j = 0; j < KINEMATIC; ++j) product[j] += row[k] * matrix[k][j];
  }
  return product;
}

inline Matrix operator*(const Matrix& left, const Matrix& right) {
  Matrix product;
  for (int i = 0; i < KINEMATIC; ++i) product[i] = left[i] * right;
  return product;
}

// A P Aᵀ.
inline Matrix spread(const Matrix& by, const Matrix& covariance) {
  return by * covariance * transposed(by);
}

// Nothing if the covariance is so nearly singular that it takes a pseudo-inverse.
inline std::optional<Matrix> inverse_of(int size, const Matrix& covariance) {
  double values[KINEMATIC * KINEMATIC], root[KINEMATIC * KINEMATIC],
      whitener[KINEMATIC * KINEMATIC] = {}, least = INFINITE, most = 0;
  for (int i = 0; i < size; ++i) std::copy_n(covariance[i].data(), size, values + i * size);
  if (!cholesky(size, values, root)) return std::nullopt;
  for (int i = 0; i < size; ++i) {
    least = std::min(least, root[i * size + i]);
    most = std::max(most, root[i * size + i]);
  }
  if (least < 1e-6 * most) return std::nullopt;
  invert_lower(size, root, whitener);
  const Matrix factor = padded(size, whitener);
  return transposed(factor) * factor;
}

// The DoubleIntegrator of estimation/motion.py.
struct Motion {
  int states;
  double period;
  std::array<Matrix, 3> noise_terms;

  Matrix flow() const {
    return matrix_with([&](int i, int j) { return j < states && j == i + states / 2; });
  }

  Matrix transition(double seconds) const { return unit_matrix() + seconds * flow(); }

  Matrix noise(double seconds) const {
    return seconds * (noise_terms[0] + seconds * (noise_terms[1] + seconds * noise_terms[2]));
  }

  Matrix predict(const Matrix& covariance, double seconds) const {
    return spread(transition(seconds), covariance) + noise(seconds);
  }
};

// The earlier state is gain × (the state at the end) + a rest of that covariance.
struct Smoothing {
  Matrix gain, rest;
};

inline std::optional<Smoothing> within_cycle(const Motion& motion, const Matrix& start,
                                             double age) {
  if (age == 0) return Smoothing{unit_matrix(), {}};
  const Matrix then = motion.predict(start, motion.period - age), after = motion.transition(age),
               noise = motion.noise(age), cross = then * transposed(after);
  const std::optional<Matrix> inverse = inverse_of(motion.states, after * cross + noise);
  if (!inverse) return std::nullopt;
  const Matrix gain = cross * *inverse, kept = unit_matrix() + -1 * (gain * after);
  return Smoothing{gain, spread(kept, then) + spread(gain, noise)};
}

// `starts` are the covariances at the start of this cycle, and of the last.
inline std::optional<Smoothing> looking_back(const Motion& motion, const Matrix (&starts)[2],
                                             double age) {
  if (age <= 1.001 * motion.period) return within_cycle(motion, starts[0], age);
  const auto later = within_cycle(motion, starts[0], motion.period);
  const auto earlier = within_cycle(motion, starts[1], age - motion.period);
  if (!later || !earlier) return std::nullopt;
  return Smoothing{earlier->gain * later->gain, spread(earlier->gain, later->rest) + earlier->rest};
}

}  // namespace rsm

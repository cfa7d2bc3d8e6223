// One Kalman filter's steps, for any number of states. estimation/filter_bank.py is the reference.
#pragma once

#include <vector>

#include "linalg.hpp"

namespace rsm {

// F P Fᵀ, exactly symmetric. `scratch` has room for two such matrices.
inline void spread(Index size, const double* transition, const double* covariance, double* scratch,
                   double* result) {
  // Only the left factor's zeros are skipped, and F has many, so this is F (F P)ᵀ.
  double *half = scratch, *turned = scratch + size * size;
  multiply(size, size, size, transition, covariance, half);
  for (Index i = 0; i < size; ++i)
    for (Index j = 0; j < size; ++j) turned[j * size + i] = half[i * size + j];
  multiply(size, size, size, transition, turned, half);
  for (Index i = 0; i < size; ++i)
    for (Index j = 0; j < size; ++j)
      result[i * size + j] = (half[i * size + j] + half[j * size + i]) / 2;
}

// One measurement of whitened rows H, as one filter after another sees it.
class Innovation {
 public:
  Innovation(Index rows, Index states, double noise)
      : m_(rows), n_(states), noise_(noise), memory_(3 * m_ * n_ + m_ * m_) {}

  double log_spread = 0, spread_trace = 0;  // of S = H P Hᵀ + noise

  void compare(const double* rows, const double* covariance) {
    rows_ = rows;
    double *cross = this->cross(), *matrix = precision(), trace = 0;
    for (Index a = 0; a < m_; ++a)
      for (Index i = 0; i < n_; ++i)
        cross[a * n_ + i] = dot(n_, covariance + i * n_, rows + a * n_);
    for (Index a = 0; a < m_; ++a) {
      for (Index b = 0; b < m_; ++b) matrix[a * m_ + b] = dot(n_, rows + a * n_, cross + b * n_);
      trace += matrix[a * m_ + a];
    }
    const double floor = noise_ + (m_ > 1 ? 1e-13 * trace : std::max(-trace, 0.0));
    spread_trace = trace + m_ * floor;
    for (Index a = 0; a < m_; ++a) matrix[a * m_ + a] += floor;
    log_spread = invert(m_, matrix, noise_);
  }

  double surprise(const double* residual) {
    double sum = 0;
    for (Index a = 0; a < m_; ++a) sum += residual[a] * dot(m_, precision() + a * m_, residual);
    return sum;
  }

  // Joseph's form, in two steps of low rank.
  void update(const double* residual, double* state, double* covariance) {
    double *gain = cross() + m_ * n_, *back = gain + m_ * n_;  // transposed, as `cross` is
    std::fill_n(gain, m_ * n_, 0.0);
    for (Index a = 0; a < m_; ++a) {
      for (Index b = 0; b < m_; ++b)
        add_scaled(n_, precision()[b * m_ + a], cross() + b * n_, gain + a * n_);
      add_scaled(n_, residual[a], gain + a * n_, state);
    }
    for (Index i = 0; i < n_; ++i) {
      double* row = covariance + i * n_;
      for (Index a = 0; a < m_; ++a) add_scaled(n_, -gain[a * n_ + i], cross() + a * n_, row);
      for (Index a = 0; a < m_; ++a)
        back[a] = dot(n_, row, rows_ + a * n_) - noise_ * gain[a * n_ + i];
      for (Index a = 0; a < m_; ++a) add_scaled(n_, -back[a], gain + a * n_, row);
    }
  }

 private:
  double* precision() { return memory_.data(); }        // S⁻¹
  double* cross() { return memory_.data() + m_ * m_; }  // (P Hᵀ)ᵀ

  Index m_, n_;
  double noise_;
  const double* rows_ = nullptr;
  std::vector<double> memory_;
};

}  // namespace rsm

// Small dense matrices, row by row in memory. estimation/linalg.py is the reference.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "lanes.hpp"

namespace rsm {

inline double dot(Index size, const double* left, const double* right) {
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += left[i] * right[i];
  return sum;
}

inline void add_scaled(Index size, double factor, const double* values, double* __restrict sums) {
  for (Index i = 0; i < size; ++i) sums[i] += factor * values[i];
}

// Inverts a positive definite matrix in place, and returns its log-determinant. No pivot is below
// `least`, which is enforced against rounding.
inline double invert(Index size, double* matrix, double least) {
  double log_determinant = 0;
  for (Index k = 0; k < size; ++k) {
    double* top = matrix + k * size;
    const double pivot = std::max(top[k], least);
    log_determinant += std::log(pivot);
    top[k] = 1;
    for (Index j = 0; j < size; ++j) top[j] /= pivot;
    for (double* row = matrix; row < matrix + size * size; row += size)
      if (row != top) add_scaled(size, -std::exchange(row[k], 0.0), top, row);
  }
  return log_determinant;
}

// The lower triangle L with L Lᵀ = matrix, into zeros. False unless it is positive definite.
inline bool cholesky(Index size, const double* matrix, double* root) {
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      double rest = matrix[i * size + j];
      for (Index k = 0; k < j; ++k) rest -= root[i * size + k] * root[j * size + k];
      if (i == j && !(rest > 0)) return false;
      root[i * size + j] = i == j ? std::sqrt(rest) : rest / root[j * size + j];
    }
  }
  return true;
}

// The inverse of a lower triangle, into zeros.
inline void invert_lower(Index size, const double* lower, double* inverse) {
  for (Index i = 0; i < size; ++i)
    for (Index j = 0; j <= i; ++j) {
      double rest = i == j;
      for (Index k = j; k < i; ++k) rest -= lower[i * size + k] * inverse[k * size + j];
      inverse[i * size + j] = rest / lower[i * size + i];
    }
}

// product (rows, columns) = left (rows, inner) × right (inner, columns).
inline void multiply(Index rows, Index inner, Index columns, const double* left,
                     const double* right, double* __restrict product) {
  for (Index i = 0; i < rows; ++i, product += columns) {
    std::fill_n(product, columns, 0.0);
    for (Index k = 0; k < inner; ++k)
      if (left[i * inner + k] != 0)
        add_scaled(columns, left[i * inner + k], right + k * columns, product);
  }
}

// Adds rowᵀ row to Tᵀ T for the upper triangle T, by Givens rotations. It uses the row up.
inline void rotate_into(Index size, double* triangle, double* row) {
  for (Index i = 0; i < size; ++i) {
    if (row[i] == 0) continue;
    double* top = triangle + i * size;
    const double length = std::sqrt(top[i] * top[i] + row[i] * row[i]);
    const double cosine = top[i] / length, sine = row[i] / length;
    top[i] = length;
    for (Index j = i + 1; j < size; ++j) {
      const double above = top[j];
      top[j] = cosine * above + sine * row[j];
      row[j] = cosine * row[j] - sine * above;
    }
  }
}

// Replaces a square matrix by matrix T⁻¹.
inline void divide_by_triangle(Index size, const double* triangle, double* matrix) {
  for (Index j = 0; j < size; ++j) {
    const double reciprocal = 1 / triangle[j * size + j];
    for (double* row = matrix; row < matrix + size * size; row += size) {
      for (Index k = 0; k < j; ++k) row[j] -= row[k] * triangle[k * size + j];
      row[j] *= reciprocal;
    }
  }
}

// logdet(Tᵀ T).
inline double log_determinant(Index size, const double* triangle) {
  double sum = 0;
  for (Index i = 0; i < size; ++i) sum += std::log(triangle[i * size + i]);
  return 2 * sum;
}

}  // namespace rsm

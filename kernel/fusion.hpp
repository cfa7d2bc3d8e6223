// One set of sensors, and what every other would add to it. Nothing is squared on the way to the
// set's covariance, so this suits sensors of any sharpness.
#pragma once

#include "linalg.hpp"
#include "problem.hpp"

namespace rsm {

// One row of `count` neighbouring sensors, whose states are `stride` apart.
template <int N>
void read_lanes(const double* source, Index stride, int states, Index count, Lanes (&values)[N]) {
  UNROLLED for (int i = 0; i < N; ++i) {
    const double* at = source + (i < states ? i * stride : 0);
    if (i >= states)
      values[i] = Lanes{};
    else if (count == LANES)
      load(values[i], at);
    else
      values[i] = Lanes{at[0], at[count > 1], at[count - 1], 0};
  }
}

template <int N>
double* flat(double (&matrix)[N][N]) {
  return reinterpret_cast<double*>(matrix);
}

// The set is kept as the triangle T whose Tᵀ T is its precision.
template <int N>
class Fusion {
 public:
  explicit Fusion(const Problem<N>& problem, const Elements& members = {}) : problem_(problem) {
    for (int i = 0; i < N; ++i) triangle_[i][i] = 1;
    for (Index element : members) add(element);
  }

  void add(Index element) {
    Sensor<N> sensor;
    problem_.read_unit_rows(element, sensor);
    for (int row = 0; row < sensor.rows; ++row) rotate_into(N, flat(triangle_), sensor.values[row]);
  }

  // Also writes the covariance that is left. Both covariances are (states, states).
  double gain(const double* prior, double* posterior) {
    double root[N][N], removed = 0;
    remaining_root(root);
    for (int i = 0; i < problem_.rows->states; ++i)
      for (int j = 0; j < problem_.rows->states; ++j, ++prior, ++posterior) {
        *posterior = dot(N, root[i], root[j]);
        removed += problem_.price[i][j] * (*prior - *posterior);
      }
    return problem_.is_trace ? removed : log_determinant(N, flat(triangle_));
  }

  // The root of the covariance that is left.
  void remaining_root(double (&root)[N][N]) {
    std::memcpy(root, problem_.root, sizeof root);
    divide_by_triangle(N, flat(triangle_), flat(root));
  }

  // Writes each sensor's score, in the order of the elements. If there is only one block, `pivots`
  // may take each sensor's first pivot.
  void score_all(double* scores, double* pivots = nullptr) {
    const Rows& rows = *problem_.rows;
    double root[N][N], weight[N][N] = {};
    remaining_root(root);
    if (problem_.is_trace) transform_weight(problem_.price, root, weight);
    std::vector<double> by_position(rows.positions.size());
    double* out = by_position.empty() ? scores : by_position.data();
    for (const Block& block : rows.blocks)
      vectorised([&] {
        // With constants for the usual case, that compiles to straight code.
        const auto score = [&](Index column, int row_count, Index count) {
          Addition<N> addition;
          add_lanes(block, column, row_count, count, root, weight, addition);
          std::memcpy(out + block.first + column, &addition.score, count * sizeof(double));
          if (pivots) std::memcpy(pivots + column, addition.pivots, count * sizeof(double));
        };
        Index column = 0;
        for (; block.rows == 1 && column + LANES <= block.count; column += LANES)
          score(column, 1, LANES);
        for (; column < block.count; column += LANES)
          score(column, block.rows, std::min<Index>(LANES, block.count - column));
      });
    for (Index position : rows.positions) *scores++ = by_position[position];
  }

 private:
  void add_lanes(const Block& block, Index column, int rows, Index count,
                 const double (&root)[N][N], const double (&weight)[N][N],
                 Addition<N>& addition) const {
    addition.score = Lanes{} + problem_.score_of_nothing();
    const int states = problem_.rows->states;
    for (int row = 0; row < rows; ++row) {
      Lanes values[N] = {}, unit[N];
      read_lanes(block.values + row * states * block.count + column, block.count, states, count,
                 values);
      UNROLLED for (int j = 0; j < N; ++j) {
        unit[j] = Lanes{};
        UNROLLED for (int i = 0; i < N; ++i) unit[j] += values[i] * root[i][j];
        addition.directions[row][j] = unit[j];
      }
      addition.add_row(row, unit, problem_.is_trace, weight);
    }
  }

  const Problem<N>& problem_;
  double triangle_[N][N] = {};
};

}  // namespace rsm

// One cycle's selection problem. objectives/base.py explains its coordinates.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "lanes.hpp"

namespace rsm {

constexpr int MAX_STATES = 10, MAX_ROWS = 12;
using Elements = std::vector<Index>;

// Sensors with the same number of rows, as in objectives/rows.py.
struct Block {
  const double* values;  // (rows, states, count)
  int rows;
  Index count;
  Index first;  // the position of its first sensor, counting through the blocks
};

struct Rows {
  std::vector<Block> blocks;
  int states = 0;
  Index size = 0;
  Elements positions;  // of each element; empty if they are in order
  double largest = 0;  // of all values' sizes

  // An element's block, and its first value there.
  std::pair<const Block*, const double*> find(Index element) const {
    const Index position = positions.empty() ? element : positions[element];
    const Block* block = blocks.data();
    while (position >= block->first + block->count) ++block;
    return {block, block->values + (position - block->first)};
  }
};

// The states are padded with zeros to N, so that every loop over them has a known length.
template <int N>
struct Sensor {
  int rows;
  double values[MAX_ROWS][N];
};

template <int N>
struct Problem {
  const Rows* rows = nullptr;
  double root[N][N] = {};
  bool is_trace = false;     // else logdet
  double price[N][N] = {};   // the weight W on the error
  double weight[N][N] = {};  // the same in unit coordinates
  double whole_weight = 0;   // its trace

  // Scores are ordered like gains, and spare logdet its logarithms.
  double score_of_nothing() const { return is_trace ? 0 : 1; }
  double gain_of(double score) const { return is_trace ? score : std::log(score); }
  double score_of(double gain) const { return is_trace ? gain : std::exp(gain); }

  void read_unit_rows(Index element, Sensor<N>& sensor) const {
    auto [block, value] = rows->find(element);
    sensor.rows = block->rows;
    for (int row = 0; row < sensor.rows; ++row) {
      double unit[N] = {};
      for (int i = 0; i < rows->states; ++i, value += block->count)
        UNROLLED for (int j = 0; j < N; ++j) unit[j] += *value * root[i][j];
      UNROLLED for (int j = 0; j < N; ++j) sensor.values[row][j] = unit[j];
    }
  }
};

// What a sensor adds to a score, row by row: each meets the covariance M that the earlier ones
// left.
template <int N>
struct Addition {
  Lanes score;
  Lanes directions[MAX_ROWS][N], pivots[MAX_ROWS];

  // directions[number] must hold M g, for the row g and the M from before this sensor.
  template <class Value>
  void add_row(int number, const Value (&row)[N], bool is_trace, const double (&weight)[N][N]) {
    Lanes(&direction)[N] = directions[number];
    for (int earlier = 0; earlier < number; ++earlier) {
      Lanes shared = {};
      UNROLLED for (int i = 0; i < N; ++i) shared += row[i] * directions[earlier][i];
      shared /= pivots[earlier];
      UNROLLED for (int i = 0; i < N; ++i) direction[i] -= shared * directions[earlier][i];
    }
    Lanes pivot = Lanes{} + 1.0;
    UNROLLED for (int i = 0; i < N; ++i) pivot += row[i] * direction[i];
    keep_pivot(pivot);
    pivots[number] = pivot;
    if (!is_trace) {
      score *= pivot;
      return;
    }
    Lanes weighted = {};
    UNROLLED for (int i = 0; i < N; ++i) {
      Lanes across = {};
      UNROLLED for (int j = 0; j < i; ++j) across += weight[i][j] * direction[j];
      weighted += (across + across + weight[i][i] * direction[i]) * direction[i];
    }
    score += (weighted > 0 ? weighted : Lanes{}) / pivot;
  }
};

// Tᵀ W T.
template <int N>
void transform_weight(const double (&weight)[N][N], const double (&by)[N][N], double (&out)[N][N]) {
  double half[N][N] = {};
  for (int i = 0; i < N; ++i)
    for (int k = 0; k < N; ++k)
      for (int j = 0; j < N; ++j) half[i][j] += weight[i][k] * by[k][j];
  for (int i = 0; i < N; ++i) {
    std::fill_n(out[i], N, 0.0);
    for (int k = 0; k < N; ++k)
      for (int j = 0; j < N; ++j) out[i][j] += by[k][i] * half[k][j];
  }
}

}  // namespace rsm

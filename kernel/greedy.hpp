// The greedy search of selection/policies/greedy.py.
#pragma once

#include <memory>

#include "fusion.hpp"

namespace rsm {

// The first that is within the share `tie` of the largest. Only barred elements are negative.
inline Index first_best(const double* scores, Index count, double tie) {
  constexpr Index CHUNK = 16 * LANES;
  std::vector<double> tops;  // Few chunks are then read twice.
  tops.reserve(count / CHUNK + 1);
  vectorised([&] {
    for (const double* chunk = scores; chunk + CHUNK <= scores + count; chunk += CHUNK) {
      Lanes top = {}, next;
      for (Index at = 0; at < CHUNK; at += LANES) {
        load(next, chunk + at);
        top = next > top ? next : top;
      }
      tops.push_back(-least_of(-top));
    }
  });
  double largest = 0;
  for (double top : tops) largest = std::max(largest, top);
  for (Index at = count - count % CHUNK; at < count; ++at) largest = std::max(largest, scores[at]);
  Index first = 0;
  for (auto top = tops.begin(); top != tops.end() && *top < largest * (1 - tie); ++top)
    first += CHUNK;
  while (first + 1 < count && scores[first] < largest * (1 - tie)) ++first;
  return first;
}

// Among many sensors of one row, it is quicker to take from each score what a pick explains.
// Fusing the row g turns the covariance M into M − u uᵀ, with u = M g / √(1 + gᵀ M g). It turns
// M W M into M W M − u vᵀ − v uᵀ, with v = M W u − (uᵀ W u / 2) u.
template <int N>
class Downdate {
 public:
  static bool suits(const Rows& rows) {
    return rows.size >= 64 && rows.blocks.size() == 1 && rows.blocks[0].rows == 1 &&
           rows.positions.empty();
  }

  Downdate(const Problem<N>& problem, Fusion<N>& before, Index pick) : problem_(problem) {
    const Block& block = problem.rows->blocks[0];
    double root[N][N], row[N] = {}, unit[N], pulled[N];
    before.remaining_root(root);
    for (int i = 0; i < problem.rows->states; ++i) row[i] = block.values[i * block.count + pick];
    multiply(1, N, N, row, flat(root), unit);
    const double length = std::sqrt(1 + dot(N, unit, unit));
    for (int i = 0; i < N; ++i) u_[i] = dot(N, root[i], unit) / length;
    for (int i = 0; i < N; ++i) pulled[i] = dot(N, problem.price[i], u_);
    multiply(1, N, N, pulled, flat(root), unit);
    for (int i = 0; i < N; ++i) v_[i] = dot(N, root[i], unit) - dot(N, u_, pulled) / 2 * u_[i];
  }

  // `pivots` is only for trace, since they are the scores of logdet. Both have room for whole
  // Lanes.
  void apply(double* scores, double* pivots) const {
    const Block block = problem_.rows->blocks[0];
    const int states = problem_.rows->states;
    vectorised([=, *this] {
      const auto update = [&](Index column, Index count) {
        Lanes values[N] = {}, along = {}, across = {}, score, before;
        read_lanes(block.values + column, block.count, states, count, values);
        load(score, scores + column);
        UNROLLED for (int i = 0; i < N; ++i) along += u_[i] * values[i];
        if (pivots) {
          UNROLLED for (int i = 0; i < N; ++i) across += v_[i] * values[i];
          load(before, pivots + column);
          Lanes pivot = before - along * along;
          keep_pivot(pivot);
          std::memcpy(pivots + column, &pivot, sizeof pivot);
          score = (score * before - 2 * along * across) / pivot;
          score = score > 0 ? score : Lanes{};
        } else {
          score -= along * along;
          keep_pivot(score);
        }
        std::memcpy(scores + column, &score, sizeof score);
      };
      Index column = 0;
      for (; column + LANES <= block.count; column += LANES) update(column, LANES);
      if (column < block.count) update(column, block.count - column);
    });
  }

 private:
  const Problem<N>& problem_;
  double u_[N], v_[N];
};

// `barred` must leave `count` elements.
template <int N>
Elements pick_greedily(const Problem<N>& problem, Index count, Elements barred, double tie) {
  // Subtracting loses digits. Once the picks could have shrunk M by this factor, all is scored
  // afresh.
  constexpr double MAX_SHRINKAGE = 1e4;
  const Index size = problem.rows->size, room = size + LANES;
  const bool downdates = Downdate<N>::suits(*problem.rows);
  const std::unique_ptr<double[]> buffer(new double[2 * room]);
  double *scores = buffer.get(), *pivots = downdates && problem.is_trace ? scores + room : nullptr;
  std::fill_n(scores + size, LANES, 0.0);
  std::fill_n(scores + room + size, LANES, 0.0);
  Fusion<N> fusion(problem);
  double shrinkage = INFINITE;
  for (Index picked = 0; picked < count; ++picked) {
    if (picked) {
      Sensor<N> last;
      problem.read_unit_rows(barred.back(), last);
      shrinkage += downdates ? dot(N, last.values[0], last.values[0]) : INFINITE;
      if (shrinkage <= MAX_SHRINKAGE)
        Downdate<N>(problem, fusion, barred.back()).apply(scores, pivots);
      fusion.add(barred.back());
    }
    if (!(shrinkage <= MAX_SHRINKAGE)) {
      fusion.score_all(scores, pivots);
      shrinkage = 1;
    }
    for (Index element : barred) scores[element] = -1;
    barred.push_back(first_best(scores, size, tie));
  }
  return Elements(barred.end() - count, barred.end());
}

}  // namespace rsm

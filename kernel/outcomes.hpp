// The gains of many subsets of a few sensors, LANES subsets at a time.
#pragma once

#include "problem.hpp"
#include "subsets.hpp"

namespace rsm {

// Symmetric matrices are kept as their lower triangles, row by row.
constexpr int entry(int i, int j) { return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }

// What LANES subsets leave.
template <int N>
struct alignas(sizeof(Lanes)) Outcomes {
  Lanes covariance[entry(N, 0)];  // in unit coordinates
  Lanes score;

  void weigh(const double (&weight)[N][N], Lanes& variance) const {
    variance = Lanes{};
    UNROLLED for (int i = 0; i < N; ++i) {
      Lanes sum = weight[i][i] / 2 * covariance[entry(i, i)];
      UNROLLED for (int j = 0; j < i; ++j) sum += weight[i][j] * covariance[entry(i, j)];
      variance += 2 * sum;
    }
  }

  // The scores with one more sensor.
  void extend(const Problem<N>& problem, const Sensor<N>& sensor, Lanes& scores) const {
    Addition<N> addition;
    addition.score = score;
    const auto add = [&](int row) {
      UNROLLED for (int i = 0; i < N; ++i) {
        Lanes sum = {};
        UNROLLED for (int j = 0; j < N; ++j) sum += covariance[entry(i, j)] * sensor.values[row][j];
        addition.directions[row][i] = sum;
      }
      addition.add_row(row, sensor.values[row], problem.is_trace, problem.weight);
    };
    if (sensor.rows == 1)
      add(0);  // The usual case compiles to straight code.
    else
      for (int row = 0; row < sensor.rows; ++row) add(row);
    scores = addition.score;
  }
};

template <int N>
class Members {
 public:
  Members(const Problem<N>& problem, const Elements& elements)
      : problem_(problem), informations_(elements.size()) {
    Sensor<N> sensor;
    for (std::size_t place = 0; place < elements.size(); ++place) {
      problem.read_unit_rows(elements[place], sensor);
      for (int row = 0; row < sensor.rows; ++row)
        for (int i = 0; i < N; ++i)
          for (int j = 0; j <= i; ++j)
            informations_[place][entry(i, j)] += sensor.values[row][i] * sensor.values[row][j];
    }
  }

  // Of the subsets from `first` on. The last one fills the lanes that are left over.
  template <bool WITH_COVARIANCE = true>
  void evaluate(const Subsets& subsets, Index first, Outcomes<N>& outcomes) const {
    vectorised([&] {
      Lanes matrix[entry(N, 0)];
      sum_precisions(subsets, first, matrix);
      sweep<WITH_COVARIANCE>(matrix, outcomes.score);
      if (!WITH_COVARIANCE) return;
      for (int at = 0; at < entry(N, 0); ++at) outcomes.covariance[at] = -matrix[at];
      if (!problem_.is_trace) return;
      outcomes.weigh(problem_.weight, outcomes.score);
      outcomes.score = problem_.whole_weight - outcomes.score;
    });
  }

  // Calls visit(first, count, outcomes) for so many subsets at a time.
  template <class Visit>
  void each(const Subsets& subsets, const Visit& visit) const {
    Outcomes<N> outcomes;
    for (Index first = 0; first < subsets.count(); first += LANES) {
      evaluate(subsets, first, outcomes);
      visit(first, int(std::min<Index>(LANES, subsets.count() - first)), outcomes);
    }
  }

  std::vector<double> scores(const Subsets& subsets) const {
    std::vector<double> scores(subsets.count() + LANES);
    Outcomes<N> outcomes;
    for (Index first = 0; first < subsets.count(); first += LANES) {
      if (problem_.is_trace)
        evaluate(subsets, first, outcomes);
      else
        evaluate<false>(subsets, first, outcomes);
      for (int lane = 0; lane < LANES; ++lane) scores[first + lane] = outcomes.score[lane];
    }
    scores.resize(subsets.count());
    return scores;
  }

 private:
  static constexpr int PARTS = (entry(N, 0) + LANES - 1) / LANES;

  // Gᵀ G.
  struct alignas(sizeof(Lanes)) Information {
    Lanes parts[PARTS];
    double& operator[](int at) { return reinterpret_cast<double*>(parts)[at]; }
  };

  void sum_precisions(const Subsets& subsets, Index first, Lanes (&matrix)[entry(N, 0)]) const {
    Lanes sums[LANES][PARTS];
    for (int lane = 0; lane < LANES; ++lane) {
      const Index subset = std::min(first + lane, subsets.count() - 1);
      Lanes sum[PARTS];
      UNROLLED for (Lanes& part : sum) part = Lanes{};
      for (const int *place = subsets.begin(subset), *end = subsets.end(subset); place != end;
           ++place)
        UNROLLED for (int part = 0; part < PARTS; ++part) sum[part] +=
            informations_[*place].parts[part];
      UNROLLED for (int part = 0; part < PARTS; ++part) sums[lane][part] = sum[part];
    }
    UNROLLED for (int i = 0; i < N; ++i) {
      UNROLLED for (int j = 0; j <= i; ++j) {
        const int part = entry(i, j) / LANES, at = entry(i, j) % LANES;
        matrix[entry(i, j)] =
            Lanes{sums[0][part][at], sums[1][part][at], sums[2][part][at], sums[3][part][at]};
      }
      matrix[entry(i, i)] += 1.0;
    }
  }

  // Symmetric Gauss–Jordan elimination, which leaves minus the inverse. The determinant alone needs
  // only what lies beyond each pivot.
  template <bool INVERT>
  static void sweep(Lanes (&matrix)[entry(N, 0)], Lanes& determinant) {
    determinant = Lanes{} + 1.0;
    UNROLLED for (int k = 0; k < N; ++k) {
      keep_pivot(matrix[entry(k, k)]);
      determinant *= matrix[entry(k, k)];
      const Lanes reciprocal = 1.0 / matrix[entry(k, k)];
      const int start = INVERT ? 0 : k + 1;
      UNROLLED for (int i = N - 1; i >= start; --i) {
        if (i == k) continue;
        const Lanes scaled = matrix[entry(i, k)] * reciprocal;
        UNROLLED for (int j = start; j <= i; ++j) if (j != k) matrix[entry(i, j)] -=
            scaled * matrix[entry(j, k)];
        matrix[entry(i, k)] = scaled;
      }
      matrix[entry(k, k)] = -reciprocal;
    }
  }

  const Problem<N>& problem_;
  std::vector<Information> informations_;
};

}  // namespace rsm

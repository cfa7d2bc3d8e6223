// Equation 22, with four levels at a time. cycle/navigation/growth_laws.py is the reference.
#pragma once

#include <vector>

#include "linalg.hpp"

namespace rsm {

struct Range {
  double length, stated, moved, place[3];
};

struct LawProblem {
  const double* start;
  const Range* ranges;
  Index count;
  std::vector<double> laws, biases, levels;
  double tails;
  Index iterations;
};

// The logarithm of a product of positive factors, with one call of log for many.
class LogProduct {
 public:
  void times(const Lanes& factor) {
    product_ *= factor;
    if (least_of(product_) < 1e-100 || least_of(-product_) < -1e100) flush();
  }
  void add_to(Lanes& sum, double weight) { flush(), sum += weight * sum_; }

 private:
  void flush() {
    for (int lane = 0; lane < LANES; ++lane) sum_[lane] += std::log(product_[lane]);
    product_ = Lanes{} + 1.0;
  }
  alignas(sizeof(Lanes)) Lanes product_ = Lanes{} + 1.0, sum_ = {};
};

// A least-squares problem's normal equations, of which only the lower triangle is kept.
template <int AXES>
struct alignas(sizeof(Lanes)) Normal {
  Lanes matrix[AXES][AXES] = {}, vector[AXES] = {};

  explicit Normal(double damping) {
    UNROLLED for (int i = 0; i < AXES; ++i) matrix[i][i] += damping;
  }

  void add(const Lanes* unit, const Lanes& weight, const Lanes& residual) {
    UNROLLED for (int i = 0; i < AXES; ++i) {
      const Lanes weighted = weight * unit[i];
      vector[i] += weighted * residual;
      UNROLLED for (int j = 0; j <= i; ++j) matrix[i][j] += weighted * unit[j];
    }
  }

  // By L D Lᵀ. The solution replaces the vector, and D stays on the diagonal.
  void solve(double damping) {
    UNROLLED for (int k = 0; k < AXES; ++k) {
      matrix[k][k] =
          matrix[k][k] > damping ? matrix[k][k] : Lanes{} + damping;  // Against rounding.
      const Lanes reciprocal = 1 / matrix[k][k];
      UNROLLED for (int i = AXES - 1; i > k; --i) {
        const Lanes factor = matrix[i][k] * reciprocal;
        UNROLLED for (int j = k + 1; j <= i; ++j) matrix[i][j] -= factor * matrix[j][k];
        vector[i] -= factor * vector[k], matrix[i][k] = factor;
      }
      vector[k] *= reciprocal;
    }
    UNROLLED for (int k = AXES - 1; k > 0; --k) UNROLLED for (int i = 0; i < k; ++i) vector[i] -=
        matrix[k][i] * vector[k];
  }
};

template <int AXES>
class LawJudge : LawProblem {
 public:
  explicit LawJudge(const LawProblem& problem)
      : LawProblem(problem), rivals_(Index(laws.size() + biases.size())), terms_(count) {
    double stated = 0, squared = 0;
    for (Index r = 0; r < count; ++r)
      stated += ranges[r].stated, squared += ranges[r].length * ranges[r].length;
    damping_ = count / (squared + stated), usual_std_ = std::sqrt(stated / count);
  }

  // As (levels, laws and rivals).
  void write_costs(double* costs) {
    std::vector<double> common(count * AXES);
    double least = INFINITE;
    each_block([&](Index law, Index first, int used) {
      Lanes cost = {};
      multilaterate(), add_misfits(cost);
      for (int lane = 0; lane < used; ++lane) {
        costs[(first + lane) * rivals_ + law] = cost[lane];
        if (!(cost[lane] < least)) continue;
        least = cost[lane];
        for (Index at = 0; at < count * AXES; ++at)
          common[at] = terms_[at / AXES].unit[at % AXES][lane];
      }
    });
    // One geometry serves all, or a law would gain by where it puts the vehicle.
    for (Index at = 0; at < count * AXES; ++at)
      terms_[at / AXES].unit[at % AXES] = Lanes{} + common[at];
    each_block([&](Index law, Index first, int used) {
      Normal<AXES> normal(damping_);
      for (const Term& term : terms_) normal.add(term.unit, 1 / term.variance, Lanes{});
      normal.solve(damping_);
      Lanes determinant = normal.matrix[0][0];
      for (int i = 1; i < AXES; ++i) determinant *= normal.matrix[i][i];
      for (int lane = 0; lane < used; ++lane)
        costs[(first + lane) * rivals_ + law] += std::log(determinant[lane]);
    });
  }

 private:
  struct alignas(sizeof(Lanes)) Term {
    Lanes variance, residual, unit[AXES];
    double length;
  };

  // Sets the lengths and variances for one law and a few levels, and then does the work.
  template <class Work>
  void each_block(const Work& work) {
    const Index grown_laws = Index(laws.size()), all = Index(levels.size());
    for (Index law = 0; law < rivals_; ++law)
      for (Index first = 0; first < all; first += LANES) {
        Lanes level = {};
        for (int lane = 0; lane < LANES; ++lane)
          level[lane] = levels[std::min(first + lane, all - 1)];
        for (Index r = 0; r < count; ++r) {
          const double length = ranges[r].length;
          const double grown =
              law < grown_laws ? length * length / (std::abs(length) + laws[law]) : 0;
          terms_[r].length =
              length - (law < grown_laws ? grown : biases[law - grown_laws] * usual_std_);
          terms_[r].variance = level * ranges[r].stated + ranges[r].moved + grown * grown;
        }
        work(law, first, int(std::min<Index>(LANES, all - first)));
      }
  }

  // Iteratively reweighted least squares under Student's t. It leaves the gradients and residuals.
  void multilaterate() {
    Lanes fix[AXES];
    for (int i = 0; i < AXES; ++i) fix[i] = Lanes{} + start[i];
    for (Index iteration = 0; iteration < iterations; ++iteration) {
      Normal<AXES> normal(damping_);
      const double softening = iteration > 1 ? 1 / tails : 0;
      for (Index r = 0; r < count; ++r) {
        Term& term = terms_[r];
        const double* place = ranges[r].place;
        Lanes distance = Lanes{} + ((AXES < 3 ? place[2] * place[2] : 0) + 1e-12);
        UNROLLED for (int i = 0; i < AXES; ++i) {
          term.unit[i] = fix[i] - place[i];
          distance += term.unit[i] * term.unit[i];
        }
        take_root(distance);
        const Lanes reciprocal = 1 / distance;
        UNROLLED for (int i = 0; i < AXES; ++i) term.unit[i] *= reciprocal;
        term.residual = term.length - distance;
        normal.add(term.unit, 1 / (term.variance + softening * term.residual * term.residual),
                   term.residual);
      }
      normal.solve(damping_);
      UNROLLED for (int i = 0; i < AXES; ++i) fix[i] += normal.vector[i];
      if (iteration == iterations - 1)
        for (Term& term : terms_)
          UNROLLED for (int i = 0; i < AXES; ++i) term.residual -= term.unit[i] * normal.vector[i];
    }
  }

  void add_misfits(Lanes& cost) const {
    LogProduct tail, spread;
    Lanes worst = Lanes{} + 1.0;
    for (const Term& term : terms_) {
      const Lanes misfit = term.residual * term.residual / term.variance;
      tail.times(1 + misfit / tails), spread.times(term.variance);
      worst = misfit > worst ? misfit : worst;
    }
    if (count > 2 * AXES + 1) tail.times((tails + 1) / (tails + worst)), spread.times(worst);
    tail.add_to(cost, tails + 1), spread.add_to(cost, 1);
  }

  Index rivals_;  // the laws among them
  std::vector<Term> terms_;
  double damping_, usual_std_;
};

}  // namespace rsm

// Four IMM filters at a time, one in each lane. cycle/navigation/imm.py is the reference.
#pragma once

#include "bank.hpp"
#include "motion.hpp"

namespace rsm {

// Its design is sparse. That of a range or a bearing starts with the position.
struct alignas(sizeof(Lanes)) Row {
  Lanes design[6 + MOST_AXES + 2], value, noise;
  Index states[6 + MOST_AXES + 2], count = 0, kind = LINEAR;
  double place[3], scale;

  void add(Index state, const Lanes& weight) { states[count] = state, design[count++] = weight; }
};

// Of one measurement in each lane: whether it is fused, and mode 0's gate.
struct alignas(sizeof(Lanes)) Admission {
  Lanes is_fused, gate;
};

class Imm {
 public:
  Imm(Index modes, Index size, Index axes)
      : modes_(modes),
        n_(size),
        axes_(axes),
        memory_(new Cell[modes * n_ * (n_ + 1) + modes * n_ + 3 * n_]) {}

  // Takes those filters from the bank. Equation 4, and then equation 3.
  void mix(const Bank& bank, const Index (&filters)[LANES], const Dynamics::Aging& aging,
           double calm) {
    Lanes before[MOST_MODES], shares[MOST_MODES][MOST_MODES], *old_states = scratch();
    const double *weights[LANES], *states[LANES], *covariances[LANES];
    for (int lane = 0; lane < LANES; ++lane) {
      weights[lane] = bank.weights.data() + filters[lane] * modes_;
      states[lane] = bank.states.data() + filters[lane] * modes_ * n_;
      covariances[lane] = bank.covariances.data() + filters[lane] * modes_ * n_ * n_;
    }
    for (Index mode = 0; mode < modes_; ++mode) gather(before[mode], weights, mode);
    for (Index at = 0; at < modes_ * n_; ++at) gather(old_states[at], states, at);
    for (Index to = 0; to < modes_; ++to) {
      weights_[to] = Lanes{};
      for (Index from = 0; from < modes_; ++from)
        weights_[to] += shares[to][from] = aging.switching[from][to] * before[from];
      std::fill_n(state(to), n_, Lanes{});
      for (Index from = 0; from < modes_; ++from) {
        Lanes& share = shares[to][from] /= weights_[to];
        if (!to) share = before[0] > calm ? Lanes{} + double(!from) : share;
        for (Index i = 0; i < n_; ++i) state(to)[i] += share * old_states[from * n_ + i];
      }
    }
    for (Index i = 0; i < n_; ++i)
      for (Index j = 0; j <= i; ++j) {
        Lanes old[MOST_MODES] = {};
        for (Index from = 0; from < modes_; ++from)
          gather(old[from], covariances, (from * n_ + i) * n_ + j);
        for (Index to = 0; to < modes_; ++to) {
          Lanes sum = {};
          for (Index from = 0; from < modes_; ++from) {
            const Lanes *x = state(to), *its = old_states + from * n_;
            sum += shares[to][from] * (old[from] + (its[i] - x[i]) * (its[j] - x[j]));
          }
          sum = sum * (aging.decays[i] * aging.decays[j]) + (i == j ? aging.diffusions[i] : 0);
          covariance(to)[i * n_ + j] = covariance(to)[j * n_ + i] = sum;
        }
      }
    for (Index mode = 0; mode < modes_; ++mode)
      for (Index i = 0; i < n_; ++i) state(mode)[i] *= aging.decays[i];
  }

  // Equation 1. `uses_imu` is 0 or 1.
  void predict(const Step& step, Index moving, const Lanes& uses_imu) {
    const Index kinematic = 2 * axes_;
    // F times a vector whose entries are `stride` apart.
    const auto move = [&](Lanes* x, Index stride) {
      for (Index i = 0; i < axes_; ++i) x[i * stride] += step.seconds * x[(axes_ + i) * stride];
      for (Index i = 0; step.is_covered && i < kinematic; ++i) {
        const Lanes* bias = x + kinematic * stride;
        const double* by = step.by_bias[i];
        x[i * stride] +=
            uses_imu * (by[0] * bias[0] + by[1] * bias[stride] + by[2] * bias[2 * stride]);
      }
    };
    const auto add = [&](Lanes& sum, double coasted, const double& inertial) {
      sum += step.is_covered ? (uses_imu > 0 ? Lanes{} + inertial : Lanes{} + coasted)
                             : Lanes{} + coasted;
    };
    for (Index mode = 0; mode < modes_; ++mode) {
      Lanes *x = state(mode), *p = covariance(mode);
      move(x, 1);
      for (Index i = 0; i < kinematic; ++i) add(x[i], step.shift[i], step.inertial_shift[i]);
      for (Index j = 0; j < n_; ++j) move(p + j, n_);
      for (Index i = 0; i < kinematic; ++i) {
        move(p + i * n_, 1);
        for (Index j = 0; j < kinematic; ++j)
          add(p[i * n_ + j], step.noises[mode][i * moving + j],
              step.inertial_noise[i * moving + j]);
        for (Index j = kinematic; j < n_; ++j) p[j * n_ + i] = p[i * n_ + j];
      }
    }
  }

  // Equations 6 and 7. Writes the normalised innovation, the misfit and ln S of the `used` lanes.
  void update(Row& row, const Admission& admission, double widest, int used, double* innovations) {
    Lanes variances[MOST_MODES], normalised[MOST_MODES];
    for (Index mode = 0; mode < modes_; ++mode) {
      Lanes residual, noise, *p = covariance(mode), *cross = scratch(), *gain = cross + n_,
                             *back = gain + n_;
      linearise(row, mode, residual, noise);
      noise += row.noise;
      project(row, p, cross);
      Lanes variance = {};
      for (Index at = 0; at < row.count; ++at) variance += row.design[at] * cross[row.states[at]];
      variance = variances[mode] = (variance > 0 ? variance : Lanes{}) + noise;
      take_root(normalised[mode] = variance);
      normalised[mode] = residual / normalised[mode];
      const Lanes gate = mode ? Lanes{} + widest : admission.gate;
      const auto is_taken =
          (admission.is_fused > 0) & (residual * residual / variance <= gate * gate);
      const Lanes reciprocal = is_taken ? 1 / variance : Lanes{};
      residual = is_taken ? residual : Lanes{};
      for (Index i = 0; i < n_; ++i) state(mode)[i] += (gain[i] = cross[i] * reciprocal) * residual;
      // Joseph's form, in two steps of rank one. P is symmetric, so its rows serve as columns.
      take_product(cross, gain, p);
      project(row, p, back);
      for (Index i = 0; i < n_; ++i) back[i] -= noise * gain[i];
      take_product(gain, back, p);
    }
    for (int lane = 0; lane < used; ++lane)
      weigh_modes(lane, normalised, variances, admission.is_fused[lane] > 0, widest,
                  innovations + 3 * lane);
  }

  // Equation 19.
  void clone(Row& row, Index target) {
    for (Index mode = 0; mode < modes_; ++mode) {
      Lanes residual, curvature, variance = {}, *p = covariance(mode), *cross = scratch();
      linearise(row, mode, residual, curvature);
      state(mode)[target] = residual;
      project(row, p, cross);
      for (Index i = 0; i < n_; ++i) p[target * n_ + i] = p[i * n_ + target] = -cross[i];
      for (Index at = 0; at < row.count; ++at) variance += row.design[at] * cross[row.states[at]];
      p[target * n_ + target] = variance;
    }
  }

  void make_symmetric() {
    for (Index mode = 0; mode < modes_; ++mode) {
      Lanes* p = covariance(mode);
      for (Index i = 0; i < n_; ++i)
        for (Index j = 0; j < i; ++j)
          p[i * n_ + j] = p[j * n_ + i] = (p[i * n_ + j] + p[j * n_ + i]) / 2;
    }
  }

  // Writes one lane's filter: its states, covariances and weights.
  void store(int lane, double* states, double* covariances, double* weights) {
    for (Index at = 0; at < modes_ * n_; ++at) states[at] = state(0)[at][lane];
    for (Index at = 0; at < modes_ * n_ * n_; ++at) covariances[at] = covariance(0)[at][lane];
    for (Index mode = 0; mode < modes_; ++mode) weights[mode] = weights_[mode][lane];
  }

 private:
  struct alignas(sizeof(Lanes)) Cell {
    Lanes lanes;
  };

  Lanes* state(Index mode) { return reinterpret_cast<Lanes*>(memory_.get()) + mode * n_; }
  Lanes* covariance(Index mode) { return state(modes_) + mode * n_ * n_; }
  Lanes* scratch() { return covariance(modes_); }

  // H P.
  void project(const Row& row, const Lanes* p, Lanes* __restrict out) const {
    for (Index j = 0; j < n_; ++j) {
      Lanes sum = {};
      for (Index at = 0; at < row.count; ++at) sum += row.design[at] * p[row.states[at] * n_ + j];
      out[j] = sum;
    }
  }

  // P −= left rightᵀ.
  void take_product(const Lanes* left, const Lanes* right, Lanes* __restrict p) const {
    for (Index i = 0; i < n_; ++i, p += n_)
      UNROLLED for (Index j = 0; j < n_; ++j) p[j] -= left[i] * right[j];
  }

  // Gives a range or a bearing its gradient. Writes the variance that curvature adds, by
  // equation 5.
  void linearise(Row& row, Index mode, Lanes& residual, Lanes& curvature) {
    const Lanes *x = state(mode), *p = covariance(mode);
    residual = row.value, curvature = Lanes{};
    for (Index at = row.kind == LINEAR ? 0 : axes_; at < row.count; ++at)
      residual -= row.design[at] * x[row.states[at]];
    if (row.kind == LINEAR) return;
    Lanes offset[3], slope[3] = {}, hessian[3][3], bent[3][3] = {};
    for (Index i = 0; i < 3; ++i) offset[i] = (i < axes_ ? x[i] : Lanes{}) - row.place[i];
    Lanes squared = offset[0] * offset[0] + offset[1] * offset[1];
    if (row.kind == RANGE) squared += offset[2] * offset[2];
    squared = squared > NEAREST * NEAREST ? squared : Lanes{} + NEAREST * NEAREST;
    if (row.kind == RANGE) {
      Lanes distance = squared;
      take_root(distance);
      residual -= row.scale * distance;
      const Lanes reciprocal = 1 / distance;
      for (Index i = 0; i < 3; ++i) slope[i] = offset[i] * reciprocal;
      for (Index i = 0; i < 3; ++i)
        for (Index j = 0; j < 3; ++j)
          hessian[i][j] = (double(i == j) - slope[i] * slope[j]) * reciprocal;
    } else {
      for (int lane = 0; lane < LANES; ++lane) {
        const double angle = std::atan2(offset[1][lane], offset[0][lane]);
        residual[lane] = std::remainder(residual[lane] - row.scale * angle, TURN * row.scale);
      }
      const Lanes outwards[3] = {offset[0] / squared, offset[1] / squared, {}};
      slope[0] = -outwards[1], slope[1] = outwards[0];
      for (Index i = 0; i < 3; ++i)
        for (Index j = 0; j < 3; ++j)
          hessian[i][j] = -slope[i] * outwards[j] - slope[j] * outwards[i];
    }
    for (Index i = 0; i < axes_; ++i) {
      row.design[i] = row.scale * slope[i];
      for (Index k = 0; k < axes_; ++k)
        for (Index j = 0; j < axes_; ++j) bent[i][j] += hessian[i][k] * p[k * n_ + j];
    }
    for (Index i = 0; i < axes_; ++i)
      for (Index j = 0; j < axes_; ++j) curvature += bent[i][j] * bent[j][i];
    curvature = (curvature > 0 ? curvature : Lanes{}) * (row.scale * row.scale / 2);
  }

  void weigh_modes(int lane, const Lanes* normalised, const Lanes* variances, bool is_fused,
                   double widest, double* innovation) {
    double costs[MOST_MODES], joint[MOST_MODES], least = INFINITE, likelihood = 0;
    for (Index mode = 0; mode < modes_; ++mode) {
      const double u = normalised[mode][lane];
      const double wider = mode ? std::log(variances[mode][lane] / variances[0][lane]) : 0;
      least =
          std::min(least, costs[mode] = std::min(u * u + wider, (mode ? 2 : 1) * widest * widest));
    }
    for (Index mode = 0; mode < modes_; ++mode)
      likelihood += joint[mode] = weights_[mode][lane] * std::exp((least - costs[mode]) / 2);
    for (Index mode = 0; is_fused && mode < modes_; ++mode)
      weights_[mode][lane] = joint[mode] / likelihood;
    innovation[0] = normalised[0][lane];
    for (Index mode = 1; mode < modes_ && !(weights_[0][lane] > 0.5); ++mode)
      if (std::abs(normalised[mode][lane]) < std::abs(innovation[0]))
        innovation[0] = normalised[mode][lane];
    innovation[1] = least - 2 * std::log(likelihood);
    innovation[2] = std::log(variances[0][lane]);
  }

  Index modes_, n_, axes_;
  std::unique_ptr<Cell[]> memory_;
  alignas(sizeof(Lanes)) Lanes weights_[MOST_MODES];
};

}  // namespace rsm

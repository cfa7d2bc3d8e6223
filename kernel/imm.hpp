// One IMM filter's steps. cycle/navigation/imm.py is the reference, and has the same names.
#pragma once

#include <vector>

#include "linalg.hpp"

namespace rsm {

enum Kind : Index { LINEAR, RANGE, BEARING };
constexpr double NEAREST = 1e-6, TURN = 6.283185307179586;

struct Row {
  Index kind;
  const double *place, *design;
  double scale, value, noise;
};

// The value of a range or a bearing, with its gradient and Hessian.
struct Curve {
  double value, slope[3], hessian[3][3];

  Curve(Index kind, const double* offset) {
    if (kind == RANGE) {
      value = std::max(std::sqrt(dot(3, offset, offset)), NEAREST);
      for (Index i = 0; i < 3; ++i) slope[i] = offset[i] / value;
      for (Index i = 0; i < 3; ++i)
        for (Index j = 0; j < 3; ++j) hessian[i][j] = ((i == j) - slope[i] * slope[j]) / value;
      return;
    }
    const double squared = std::max(dot(2, offset, offset), NEAREST * NEAREST);
    const double outwards[3] = {offset[0] / squared, offset[1] / squared, 0};
    value = std::atan2(offset[1], offset[0]);
    slope[0] = -outwards[1], slope[1] = outwards[0], slope[2] = 0;
    for (Index i = 0; i < 3; ++i)
      for (Index j = 0; j < 3; ++j)
        hessian[i][j] = -slope[i] * outwards[j] - slope[j] * outwards[i];
  }
};

class Imm {
 public:
  Imm(Index modes, Index size, Index axes, double calm)
      : modes_(modes), n_(size), axes_(axes), calm_(calm), memory_(n_ * (n_ + 3) + 2 * modes) {}

  double *states = nullptr, *covariances = nullptr, *weights = nullptr;  // of the filter in hand

  void mix(const double* old_states, const double* old_covariances, const double* old_weights,
           const double* switching, const double* decays, const double* diffusions) {
    double *spread = gradient(), *shares = costs();
    for (Index to = 0; to < modes_; ++to) {
      double *x = state(to), *p = covariance(to);
      std::fill_n(x, n_, 0.0), std::fill_n(p, n_ * n_, 0.0);
      weights[to] = 0;
      for (Index from = 0; from < modes_; ++from)
        weights[to] += shares[from] = switching[from * modes_ + to] * old_weights[from];
      for (Index from = 0; from < modes_; ++from) {
        shares[from] = !to && old_weights[0] > calm_ ? !from : shares[from] / weights[to];
        add_scaled(n_, shares[from], old_states + from * n_, x);
      }
      for (Index from = 0; from < modes_; ++from) {
        add_scaled(n_ * n_, shares[from], old_covariances + from * n_ * n_, p);
        for (Index i = 0; i < n_; ++i) spread[i] = old_states[from * n_ + i] - x[i];
        for (Index i = 0; i < n_; ++i) add_scaled(n_, shares[from] * spread[i], spread, p + i * n_);
      }
      for (Index i = 0; i < n_; ++i) {
        for (Index j = 0; j <= i; ++j)
          p[i * n_ + j] = p[j * n_ + i] =
              (p[i * n_ + j] + p[j * n_ + i]) / 2 * decays[i] * decays[j];
        p[i * n_ + i] += diffusions[i];
        x[i] *= decays[i];
      }
    }
  }

  void predict(Index moving, const double* transition, const double* shift, const double* noises) {
    for (Index mode = 0; mode < modes_; ++mode, noises += moving * moving) {
      double *x = state(mode), *p = covariance(mode), *moved = scratch();
      move(moving, transition, x);
      add_scaled(moving, 1, shift, x);
      multiply(moving, moving, n_, transition, p, moved);
      std::copy_n(moved, moving * n_, p);
      for (Index i = 0; i < moving; ++i) {
        move(moving, transition, p + i * n_);
        add_scaled(moving, 1, noises + i * moving, p + i * n_);
        for (Index j = moving; j < n_; ++j) p[j * n_ + i] = p[i * n_ + j];
      }
    }
  }

  // Writes the normalised innovation, the misfit, and ln S.
  void update(const Row& row, bool is_fused, double gate, double widest, double* innovation) {
    double *cost = costs(), *normalised = cost + modes_, *h = gradient(), usual_variance = 0;
    for (Index mode = 0; mode < modes_; ++mode) {
      const auto [residual, curvature] = linearise(row, mode);
      double *p = covariance(mode), *cross = h + n_, *gain = cross + n_;
      multiply(1, n_, n_, h, p, cross);
      const double noise = row.noise + curvature;
      const double variance = std::max(dot(n_, cross, h), 0.0) + noise;
      const double nis = residual * residual / variance;
      if (!mode) usual_variance = variance;
      cost[mode] =
          std::min(nis + std::log(variance / usual_variance), (mode ? 2 : 1) * widest * widest);
      normalised[mode] = residual / std::sqrt(variance);
      if (!is_fused || !(nis <= (mode ? widest * widest : gate * gate))) continue;
      for (Index i = 0; i < n_; ++i) gain[i] = cross[i] / variance;
      add_scaled(n_, residual, gain, state(mode));
      // Joseph's form, in two steps of rank one. P is symmetric, so its rows serve as columns.
      double* back = scratch();
      for (Index i = 0; i < n_; ++i) add_scaled(n_, -cross[i], gain, p + i * n_);
      multiply(1, n_, n_, h, p, back);
      add_scaled(n_, -noise, gain, back);
      for (Index i = 0; i < n_; ++i) add_scaled(n_, -gain[i], back, p + i * n_);
    }
    const double least = *std::min_element(cost, cost + modes_);
    double *joint = cost, likelihood = 0;
    for (Index mode = 0; mode < modes_; ++mode)
      likelihood += joint[mode] = weights[mode] * std::exp((least - cost[mode]) / 2);
    for (Index mode = 0; is_fused && mode < modes_; ++mode)
      weights[mode] = joint[mode] / likelihood;
    innovation[0] = normalised[0];
    for (Index mode = 1; mode < modes_ && !(weights[0] > 0.5); ++mode)
      if (std::abs(normalised[mode]) < std::abs(innovation[0])) innovation[0] = normalised[mode];
    innovation[1] = least - 2 * std::log(likelihood);
    innovation[2] = std::log(usual_variance);
  }

  void clone(const Row& row, Index target) {
    for (Index mode = 0; mode < modes_; ++mode) {
      state(mode)[target] = linearise(row, mode).first;
      double *p = covariance(mode), *h = gradient(), *cross = h + n_;
      multiply(1, n_, n_, h, p, cross);
      for (Index i = 0; i < n_; ++i) p[target * n_ + i] = p[i * n_ + target] = -cross[i];
      p[target * n_ + target] = dot(n_, cross, h);
    }
  }

 private:
  double* state(Index mode) { return states + mode * n_; }
  double* covariance(Index mode) { return covariances + mode * n_ * n_; }
  double* scratch() { return memory_.data(); }
  double* gradient() { return scratch() + n_ * n_; }
  double* costs() { return gradient() + 3 * n_; }

  void move(Index moving, const double* transition, double* vector) {
    double* moved = gradient();
    for (Index i = 0; i < moving; ++i) moved[i] = dot(moving, transition + i * moving, vector);
    std::copy_n(moved, moving, vector);
  }

  // Writes the gradient. Returns the residual, and the variance that curvature adds.
  std::pair<double, double> linearise(const Row& row, Index mode) {
    const double *x = state(mode), *p = covariance(mode);
    std::copy_n(row.design, n_, gradient());
    double residual = row.value - dot(n_, row.design, x);
    if (row.kind == LINEAR) return {residual, 0.0};
    double offset[3], bent[3][3] = {}, curvature = 0;
    for (Index i = 0; i < 3; ++i) offset[i] = (i < axes_ ? x[i] : 0.0) - row.place[i];
    const Curve curve(row.kind, offset);
    residual -= row.scale * curve.value;
    if (row.kind == BEARING)
      residual -= TURN * row.scale * std::rint(residual / (TURN * row.scale));
    add_scaled(axes_, row.scale, curve.slope, gradient());
    for (Index i = 0; i < axes_; ++i)
      for (Index k = 0; k < axes_; ++k)
        add_scaled(axes_, row.scale * curve.hessian[i][k], p + k * n_, bent[i]);
    for (Index i = 0; i < axes_; ++i)
      for (Index j = 0; j < axes_; ++j) curvature += bent[i][j] * bent[j][i];
    return {residual, std::max(curvature, 0.0) / 2};
  }

  Index modes_, n_, axes_;
  double calm_;
  std::vector<double> memory_;
};

}  // namespace rsm

// Equations 1 to 4. StateModel.steps in cycle/navigation/state_model.py is the reference.
#pragma once

#include "readings.hpp"

namespace rsm {

constexpr Index MOST_MODES = 3, MOST_MOVING = 9;

// From one stamp to the next.
struct Step {
  double seconds, shift[6] = {};
  double noises[MOST_MODES][MOST_MOVING * MOST_MOVING];
  // For the filters that use the IMU, if it has covered the step.
  bool is_covered = false;
  double inertial_shift[6], by_bias[6][3], inertial_noise[MOST_MOVING * MOST_MOVING];
};

class Dynamics {
 public:
  Dynamics(py::handle given, Index modes, Index size)
      : Dynamics(Fields("the dynamics", given, 9), modes) {
    require_axes(axes);
    require(0 < modes && modes <= MOST_MODES, "there must be 1 to 3 modes");
    require(
        (moving == 2 * axes || moving == 2 * axes + 3) && moving <= drifts_.size() &&
            drifts_.size() <= size,
        "the states must be the position, the velocity, perhaps the IMU's bias, and then others");
    require_shape("terms", terms_, {3, modes, moving, moving});
  }

  // `commanded` has an entry for each axis, and `increment` is (2, 12). Either may be null.
  Step step(double seconds, const double* commanded, const double* increment) const {
    const double powers[3] = {seconds, seconds * seconds, seconds * seconds * seconds};
    const Index square = moving * moving;
    Step step;
    step.seconds = seconds;
    for (Index mode = 0; mode < modes_; ++mode) {
      std::fill_n(step.noises[mode], square, 0.0);
      for (Index power = 0; power < 3; ++power)
        add_scaled(square, powers[power], terms_.data() + (power * modes_ + mode) * square,
                   step.noises[mode]);
    }
    for (Index i = 0; commanded && i < axes; ++i)
      step.shift[i] = powers[1] / 2 * commanded[i], step.shift[axes + i] = seconds * commanded[i];
    step.is_covered = increment && moving > 2 * axes && !std::isnan(*increment);
    if (!step.is_covered) return step;
    for (Index i = 0; i < 2 * axes; ++i) {
      const double* sums = increment + i / axes * 12;
      step.inertial_shift[i] = sums[i % axes];
      for (Index j = 0; j < 3; ++j) step.by_bias[i][j] = -sums[3 + i % axes * 3 + j];
    }
    const double density =
        imu_noise_ + imu_growth_ * dot(3, increment + 12, increment + 12) / powers[1];
    const double weights[3] = {density * powers[0], density * powers[1], density * powers[2]};
    multiply(1, 3, square, weights, unit_terms_.data(), step.inertial_noise);
    return step;
  }

  // What a whole cycle does besides.
  struct Aging {
    double switching[MOST_MODES][MOST_MODES];
    std::vector<double> decays, diffusions;
  };

  Aging aging(double seconds, Index size) const {
    const double lasting = std::min(std::exp(-seconds / manoeuvre_seconds_), 1 - 1e-12);
    const double kept = std::exp(-seconds / slow_seconds_);
    Aging aging{{}, std::vector(size, kept), std::vector(size, 1 - kept * kept)};
    for (Index from = 0; from < modes_; ++from)
      for (Index to = 0; to < modes_; ++to)
        aging.switching[from][to] =
            lasting * (from == to) + (1 - lasting) * usual_weights_.data()[to];
    for (Index i = 0; i < drifts_.size(); ++i)
      aging.decays[i] = 1, aging.diffusions[i] = seconds * drifts_.data()[i];
    return aging;
  }

  const Index axes;

 private:
  Dynamics(Fields fields, Index modes)
      : axes(fields.next<Index>()),
        modes_(modes),
        terms_(fields.next("terms", {3, modes, ANY, ANY})),
        unit_terms_(fields.next("unit_terms", {3, terms_.shape(2), terms_.shape(2)})),
        usual_weights_(fields.next("usual_weights", {modes})),
        drifts_(fields.next("drifts", {ANY})),
        imu_noise_(fields.next<double>()),
        imu_growth_(fields.next<double>()),
        manoeuvre_seconds_(fields.next<double>()),
        slow_seconds_(fields.next<double>()),
        moving(terms_.shape(2)) {}

  const Index modes_;
  const Array terms_, unit_terms_, usual_weights_, drifts_;
  const double imu_noise_, imu_growth_, manoeuvre_seconds_, slow_seconds_;

 public:
  const Index moving;  // the states that the steps concern
};

}  // namespace rsm

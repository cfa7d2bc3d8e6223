// The tables of cycle/navigation/scatter.py and error_model.py, which are the reference.
#pragma once

#include "readings.hpp"

namespace rsm {

struct Scatters {
  Indices samples, times;
  Array values, variances, chances, levels, doubts;

  explicit Scatters(py::handle given) : Scatters(Fields("the scatters", given, 7)) {}
  Index channels() const { return samples.size(); }

 private:
  explicit Scatters(Fields fields)
      : samples(fields.next<Indices>("samples", {ANY})),
        times(fields.next<Indices>("times", {channels(), 2})),
        values(fields.next("values", {channels(), 2})),
        variances(fields.next("variances", {channels(), 2})),
        chances(fields.next("chances", {channels(), ANY})),
        levels(fields.next("levels", {channels()})),
        doubts(fields.next("doubts", {channels()})) {}
};

// Equation 9: a sample's white variance, and the weights of its slow states.
struct Parts {
  double white;
  Index count = 0, states[2] = {};
  double weights[2] = {};
};

class ErrorModel {
 public:
  // `size` is that of the whole state.
  ErrorModel(py::handle given, Index size) : ErrorModel(Fields("the errors", given, 4)) {
    require(scatters.channels() > 0, "the tag must have a row");
    for (Index row = 0; row < states_.size(); ++row)
      require(states_.data()[row] < size, "a slow error has no state");
  }

  Parts parts(Index row, const Form& form, Time time) const {
    const double level = scatters.levels.data()[row];
    const double white = std::max(level, 1.0), slow = std::max(1 - level, form.slow_share);
    const Index tag = states_.data()[0], own = states_.data()[row];
    if (!slow) return {white};
    if (own < 0) return {white + slow * sharing(row, time)};
    if (form.kind != RANGE || tag < 0) return {white, 1, {own}, {std::sqrt(slow)}};
    return {
        white, 2, {own, tag}, {std::sqrt((1 - tag_share_) * slow), std::sqrt(tag_share_ * slow)}};
  }

  const Scatters scatters;

 private:
  explicit ErrorModel(Fields fields)
      : scatters(fields.next()),
        states_(fields.next<Indices>("the slow states", {scatters.channels()})),
        slow_seconds_(fields.next<double>()),
        tag_share_(fields.next<double>()) {}

  double sharing(Index row, Time time) const {
    if (!scatters.samples.data()[row]) return 1;
    const double gap = std::abs(time - scatters.times.data()[2 * row + 1]) / SECOND;
    return 1 / std::tanh(std::max(gap, 1e-3) / (2 * slow_seconds_));
  }

  const Indices states_;
  const double slow_seconds_, tag_share_;
};

}  // namespace rsm

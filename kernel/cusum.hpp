// The sequential tests of every filter. Tests in cycle/navigation/cusum.py is the reference.
#pragma once

#include "readings.hpp"

namespace rsm {

enum Test : Index { HIGH, LOW, NOISY, OUTLIERS, MISFIT, TESTS };

class Tests {
 public:
  Tests(py::handle given, py::handle tuning, Index measurements, Index filters)
      : Tests(Fields("the tests", given, 7), Fields("their tuning", tuning, 4), filters) {
    require_rows(rows_, measurements, fused_.shape(0));
  }

  bool fuses(Index measurement, Index filter) const {
    return fused_.data()[rows_[measurement] * filters_ + filter];
  }

  // `usual` is the g₀² of equation 6.
  double gate(Index measurement, Index filter, double usual) const {
    const double outliers =
        sums_.data()[(rows_[measurement] * TESTS + OUTLIERS) * filters_ + filter];
    return std::sqrt(usual - std::min(2 * outliers, usual / 2));
  }

  // The new sums, times and offsets. The first two arrays are (measurements, filters, …).
  py::tuple after(const double* innovations, const char* passed, const double* doubts) const {
    Array new_sums = copy_of(sums_), new_offsets = copy_of(offsets_);
    double *const sums = new_sums.mutable_data(), *const offsets = new_offsets.mutable_data();
    const double widening = (1 - 1 / (noise_ * noise_)) / 2;
    const double log_noise = std::log(noise_), log_odds = std::log(outlier_odds_);
    for (Index at = 0; at < Index(rows_.size()); ++at) {
      const Index row = rows_[at];
      const double drift = 2 * std::sqrt(doubts[at]) + bias_ / 2;
      offsets[row] +=
          (innovations[0] * std::exp(innovations[2] / 2) - offsets[row]) / offset_samples_;
      for (Index filter = 0; filter < filters_; ++filter, innovations += 3) {
        const double u = innovations[0], ceiling = threshold_ * (fuses(at, filter) ? 2 : 0.5);
        const bool in = *passed++;
        const double increments[TESTS] = {
            in ? bias_ * (u - drift) : 0, in ? bias_ * (-u - drift) : 0,
            in ? widening * u * u - log_noise : 0, in ? -log_odds : log_odds,
            widening * innovations[1] - log_noise};
        for (Index test = 0; test < TESTS; ++test) {
          double& sum = sums[(row * TESTS + test) * filters_ + filter];
          sum = std::min(std::max(sum + increments[test], 0.0), ceiling);
        }
      }
    }
    Indices quiet_at = copy_of(quiet_at_);
    for (Index row = 0; row < quiet_at.size(); ++row) {
      bool is_quiet = true;
      for (Index test = 0; test < MISFIT; ++test)
        is_quiet &= sums[(row * TESTS + test) * filters_] < 1;
      if (is_quiet) quiet_at.mutable_data()[row] = now_;
    }
    return py::make_tuple(new_sums, quiet_at, new_offsets);
  }

 private:
  Tests(Fields fields, Fields tuning, Index filters)
      : filters_(filters),
        rows_(fields.next<std::vector<Index>>()),
        fused_(fields.next<Mask>("fused", {ANY, filters})),
        threshold_(fields.next<double>()),
        now_(fields.next<Time>()),
        sums_(fields.next("sums", {fused_.shape(0), TESTS, filters})),
        quiet_at_(fields.next<Indices>("quiet_at", {fused_.shape(0)})),
        offsets_(fields.next("offsets", {fused_.shape(0)})),
        bias_(tuning.next<double>()),
        noise_(tuning.next<double>()),
        outlier_odds_(tuning.next<double>()),
        offset_samples_(tuning.next<double>()) {}

  Index filters_;
  std::vector<Index> rows_;
  Mask fused_;
  double threshold_;
  Time now_;
  Array sums_;
  Indices quiet_at_;
  Array offsets_;
  double bias_, noise_, outlier_odds_, offset_samples_;
};

}  // namespace rsm

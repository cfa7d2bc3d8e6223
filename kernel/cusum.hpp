// One channel's tests in every filter. cycle/navigation/cusum.py is the reference.
#pragma once

#include "linalg.hpp"

namespace rsm {

enum Test : Index { HIGH, LOW, NOISY, OUTLIERS, MISFIT, TESTS };

class Cusum {
 public:
  Cusum(double threshold, double bias, double noise, double outlier_odds)
      : threshold_(threshold),
        bias_(bias),
        widening_((1 - 1 / (noise * noise)) / 2),
        log_noise_(std::log(noise)),
        log_odds_(std::log(outlier_odds)) {}

  // `sums` is (tests, filters), and `innovations` is (filters, 3).
  void add(Index filters, double* sums, const double* innovations, const bool* passed,
           const bool* fused, double allowance) const {
    const double drift = allowance + bias_ / 2;
    for (Index filter = 0; filter < filters; ++filter, innovations += 3) {
      const double u = innovations[0], ceiling = threshold_ * (fused[filter] ? 2 : 0.5);
      const bool in = passed[filter];
      const double increments[TESTS] = {in ? bias_ * (u - drift) : 0, in ? bias_ * (-u - drift) : 0,
                                        in ? widening_ * u * u - log_noise_ : 0,
                                        in ? -log_odds_ : log_odds_,
                                        widening_ * innovations[1] - log_noise_};
      for (Index test = 0; test < TESTS; ++test) {
        double& sum = sums[test * filters + filter];
        sum = std::min(std::max(sum + increments[test], 0.0), ceiling);
      }
    }
  }

 private:
  double threshold_, bias_, widening_, log_noise_, log_odds_;
};

}  // namespace rsm

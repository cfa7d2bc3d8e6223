// The worst case of the selections that are one swap away, when any beta elements fail.
// selection/neighbours.py scores them all. This drops each at the first removal that rules it out.
#pragma once

#include <memory>
#include <optional>
#include <tuple>

#include "outcomes.hpp"

namespace rsm {

// The gain that is guaranteed, the element that leaves, and the one that takes its place.
using Swap = std::optional<std::tuple<double, Index, Index>>;

template <int N>
auto unit_rows_of(const Problem<N>& problem, const Elements& elements) {
  std::unique_ptr<Sensor<N>[]> sensors(new Sensor<N>[elements.size()]);
  vectorised([&] {
    for (std::size_t at = 0; at < elements.size(); ++at)
      problem.read_unit_rows(elements[at], sensors[at]);
  });
  return sensors;
}

// After a swap and a removal, a *base* of the old elements is left, and perhaps the newcomer.
template <int N>
class Swaps {
 public:
  // Beta must be below the number that are chosen.
  Swaps(const Problem<N>& problem, const Elements& chosen, int beta, const Elements& newcomers)
      : problem_(problem), sensors_(unit_rows_of(problem, newcomers)), setbacks_(newcomers.size()) {
    const int count = int(chosen.size());
    const Members<N> members(problem, chosen);
    survivors_ = Combinations::of(count, count - beta);
    survivors_scores_ = members.scores(*survivors_);
    survivors_scores_.resize(survivors_->count() + LANES, INFINITE);
    bases_ = Combinations::of(count, count - beta - 1);
    outcomes_.reset(new Outcomes<N>[(bases_->count() + LANES - 1) / LANES]);
    for (Index first = 0; first < bases_->count(); first += LANES)
      members.evaluate(*bases_, first, outcomes_[first / LANES]);
  }

  // The least score once that place is left, if the newcomer fails.
  double without_newcomer(int place) const {
    const double* penalties = survivors_->penalties(place);
    return vectorised([&] {
      Lanes least = Lanes{} + INFINITE, scores, penalty;
      for (Index first = 0; first < survivors_->count(); first += LANES) {
        load(scores, survivors_scores_.data() + first);
        load(penalty, penalties + first);
        scores += penalty;
        least = scores < least ? scores : least;
      }
      return least_of(least);
    });
  }

  void leave(int place) {
    penalties_ = bases_->penalties(place);
    trials_.resize(bases_->count() / LANES + 1);
    std::size_t kept = 0;
    for (Index first = 0; first < bases_->count(); first += LANES) {
      Lanes penalty;
      load(penalty, penalties_ + first);
      trials_[kept] = first;
      kept += least_of(penalty) == 0;
    }
    trials_.resize(kept);
  }

  // The same if the newcomer at that place survives, after `leave`. Once it is known to be at most
  // `floor`, any such score will do.
  double with_newcomer(std::size_t newcomer, double floor) {
    Setback& setback = setbacks_[newcomer];
    double least = INFINITE;
    for (int lane = 0; lane < LANES; ++lane)
      least = std::min(least, setback.scores[lane] + penalties_[setback.first + lane]);
    if (least <= floor) return least;
    auto trial = trials_.begin();
    least = vectorised([&, least, floor]() {
      Lanes scores, penalty;
      double found = least;
      for (; trial != trials_.end(); ++trial) {
        outcomes_[*trial / LANES].extend(problem_, sensors_[newcomer], scores);
        load(penalty, penalties_ + *trial);
        found = std::min(found, least_of(scores + penalty));
        if (found <= floor) break;
      }
      if (trial != trials_.end()) std::memcpy(setback.scores, &scores, sizeof scores);
      return found;
    });
    if (trial == trials_.end()) return least;
    // What sank one newcomer is likely to sink the next, and to sink it again with another leaver.
    setback.first = *trial;
    std::rotate(trials_.begin(), trial, trial + 1);
    return least;
  }

 private:
  struct Setback {
    Index first = 0;  // of these bases
    double scores[LANES] = {INFINITE, INFINITE, INFINITE, INFINITE};
  };

  const Problem<N>& problem_;
  std::unique_ptr<Sensor<N>[]> sensors_;
  std::vector<Setback> setbacks_;
  std::shared_ptr<const Combinations> survivors_, bases_;
  std::vector<double> survivors_scores_;
  std::unique_ptr<Outcomes<N>[]> outcomes_;
  const double* penalties_ = nullptr;  // of the bases, for the place that is left
  std::vector<Index> trials_;          // where the lanes start that have a base without it
};

// The swap that guarantees most, if that is above `floor`. Of those within the share `tie`, it is
// the one that does best when the newcomer survives.
template <int N>
Swap best_swap(const Problem<N>& problem, const Elements& chosen, int beta,
               const Elements& newcomers, double floor, double tie) {
  Swaps<N> swaps(problem, chosen, beta, newcomers);
  const auto times = [&](double score, double factor) {
    return problem.score_of(problem.gain_of(score) * factor);
  };
  // The most promising leavers go first, since what they reach rules others out.
  std::vector<std::pair<double, int>> leavers;
  double beaten = problem.score_of(floor), tied = beaten;
  for (int place = 0; place < int(chosen.size()); ++place)
    if (const double without = swaps.without_newcomer(place); without > beaten)
      leavers.emplace_back(without, place);
  std::sort(leavers.rbegin(), leavers.rend());

  // A swap must guarantee more than `beaten`, or as much as `tied` and survive with over `rival`.
  Swap best;
  double best_with = INFINITE;
  int best_place = 0;
  for (const auto& [without, place] : leavers) {
    if (without <= tied) break;
    double rival = times(best_with, place < best_place ? 1 - tie : 1 + tie);
    swaps.leave(place);
    for (std::size_t at = 0; at < newcomers.size(); ++at) {
      const double needed = without > beaten ? std::min(beaten, rival) : rival;
      const double with = swaps.with_newcomer(at, needed);
      if (!(with > needed)) continue;
      const double least = std::min(with, without);
      best = {problem.gain_of(least), chosen[place], newcomers[at]};
      best_with = with;
      best_place = place;
      beaten = times(least, 1 + tie);
      tied = times(least, 1 - tie);
      rival = times(with, 1 + tie);
    }
  }
  return best;
}

// Of the swaps that guarantee more than `floor`, the one that gains most when nothing fails, if
// that is above `usual`.
template <int N>
Swap calmest_swap(const Problem<N>& problem, const Elements& chosen, int beta,
                  const Elements& newcomers, double floor, double usual, double tie) {
  Swaps<N> swaps(problem, chosen, beta, newcomers), unharmed(problem, chosen, 0, newcomers);
  Swap best;
  floor = problem.score_of(floor);
  usual = problem.score_of(usual);
  for (int place = 0; place < int(chosen.size()); ++place) {
    const double without = swaps.without_newcomer(place);
    if (without <= floor) continue;
    swaps.leave(place);
    unharmed.leave(place);
    for (std::size_t at = 0; at < newcomers.size(); ++at) {
      const double whole = unharmed.with_newcomer(at, usual);
      const double with = whole > usual ? swaps.with_newcomer(at, floor) : floor;
      if (!(with > floor)) continue;
      best = {problem.gain_of(std::min(with, without)), chosen[place], newcomers[at]};
      usual = problem.score_of(problem.gain_of(whole) * (1 + tie));
    }
  }
  return best;
}

}  // namespace rsm

// Lists of subsets, as places in a list of members.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <numeric>
#include <vector>

#include "lanes.hpp"

namespace rsm {

struct Subsets {
  std::vector<int> places;
  std::vector<Index> ends = {0};

  Index count() const { return Index(ends.size()) - 1; }
  void close_subset() { ends.push_back(Index(places.size())); }
  const int* begin(Index subset) const { return places.data() + ends[subset]; }
  const int* end(Index subset) const { return places.data() + ends[subset + 1]; }
};

// Every way to keep so many of the members, in lexical order.
class Combinations : public Subsets {
 public:
  Combinations(int members, int kept) : members_(members) {
    std::vector<int> subset(kept);
    std::iota(subset.begin(), subset.end(), 0);
    for (int moved = 0; moved >= 0;) {
      places.insert(places.end(), subset.begin(), subset.end());
      close_subset();
      for (moved = kept - 1; moved >= 0 && subset[moved] == members - kept + moved;) --moved;
      if (moved >= 0) std::iota(subset.begin() + moved, subset.end(), subset[moved] + 1);
    }
  }

  // For each subset, infinite if it has that place, and else 0. It is padded to whole Lanes.
  const double* penalties(int place) const {
    const Index room = (count() + LANES - 1) / LANES * LANES;
    if (penalties_.empty()) {
      penalties_.resize(members_ * room);
      for (Index at = 0; at < room; ++at) {
        const Index subset = std::min(at, count() - 1);
        for (const int* held = begin(subset); held != end(subset); ++held)
          penalties_[*held * room + at] = INFINITE;
      }
    }
    return penalties_.data() + place * room;
  }

  // A search asks for the same few again and again.
  static std::shared_ptr<const Combinations> of(int members, int kept) {
    constexpr Index MOST_KNOWN = 64, LARGEST_KNOWN = 30'000;
    thread_local std::map<std::pair<int, int>, std::shared_ptr<const Combinations>> known;
    if (const auto found = known.find({members, kept}); found != known.end()) return found->second;
    if (Index(known.size()) >= MOST_KNOWN) known.clear();
    const auto made = std::make_shared<const Combinations>(members, kept);
    if (made->count() * members <= LARGEST_KNOWN) known[{members, kept}] = made;
    return made;
  }

 private:
  int members_;
  mutable std::vector<double> penalties_;
};

}  // namespace rsm

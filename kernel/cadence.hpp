// A sensor's period and phase. cycle/filtering/cadence.py is the reference.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace rsm {

// In nanoseconds. As with Python's integers, no sum or difference of two stamps overflows.
using Time = __int128;

constexpr Time SECOND = 1'000'000'000, FOREVER = Time(1) << 100;
constexpr int MEMORY_SAMPLES = 30;

// As a deque with a `maxlen` does.
template <class Value>
void remember(std::vector<Value>& recent, Value value, std::size_t most) {
  if (recent.size() == most) recent.erase(recent.begin());
  recent.push_back(value);
}

class Cadence {
 public:
  std::optional<Time> beat;
  Time period = 0;
  std::vector<Time> gaps;

  Cadence(Time cycle, Time stated_period) : cycle_(cycle) {
    if (stated_period) add_gap(stated_period);
  }

  bool loses_none() const {
    const auto [least, most] = std::minmax_element(gaps.begin(), gaps.end());
    return double(*most) < (2 - JITTER) * double(*least);
  }

  void hear(Time stamp, Time listening_since) {
    if (beat && stamp - *beat < cycle_ / 2) return;
    if (beat && *beat >= listening_since) add_gap(stamp - *beat);
    beat = stamp;
  }

  double due(Time start, Time end, bool none_missed) const {
    if (!period || !beat) return 1;
    const Time off = spread(start), beats = std::max<Time>(1, (start - off - *beat) / period + 1);
    double chance = 0;
    for (const Time expected : {*beat + beats * period, *beat + (beats + 1) * period}) {
      const Time earliest = expected - off - 1, latest = expected + off;
      const Time from = std::max(earliest, start), overlap = std::min(latest, end) - from;
      if (overlap > 0) chance += double(overlap) / double(latest - (none_missed ? from : earliest));
    }
    return std::min(chance, 1.0);
  }

  Time spread(Time time) const {
    const Time beats = beat.value_or(0) ? std::max<Time>((time - *beat) / period, 0) : 0;
    const Time error = std::max(jitter_, cycle_ / MEMORY_SAMPLES) / Time(gaps.size());
    return std::min(jitter_ + beats * error, period / 2);
  }

 private:
  static constexpr double JITTER = 0.2;

  void add_gap(Time gap) {
    remember(gaps, gap, MEMORY_SAMPLES / 2);
    period = 0;
    const double slow = (1 + JITTER / 4) * double(cycle_);
    const auto count_below = [&](double limit) -> std::size_t {
      return std::count_if(gaps.begin(), gaps.end(), [&](Time it) { return double(it) < limit; });
    };
    if (count_below(std::floor(slow) + 1) > gaps.size() / 4) return;
    std::vector<Time> sorted = gaps;
    std::sort(sorted.begin(), sorted.end());
    for (const std::size_t count : {count_below(1.5 * double(sorted[0])), sorted.size()}) {
      const double median = double(sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
      if (median > slow && fit(median)) return;
    }
  }

  // Whether most gaps are near a multiple of the guess. Those then set the period.
  bool fit(double guess) {
    std::vector<std::pair<Time, Time>> fitting;
    Time length = 0, beats = 0, worst = 0;
    for (const Time gap : gaps) {
      const double count = std::nearbyint(double(gap) / guess);
      if (!count || std::abs(double(gap) - count * guess) > JITTER * guess) continue;
      fitting.emplace_back(gap, Time(count));
      length += gap;
      beats += Time(count);
    }
    if (4 * fitting.size() < 3 * gaps.size()) return false;
    period = length / beats;
    for (const auto& [gap, count] : fitting)
      worst = std::max({worst, gap - count * period, count * period - gap});
    jitter_ = 3 * worst / 2;
    return true;
  }

  Time cycle_, jitter_ = 0;
};

}  // namespace rsm

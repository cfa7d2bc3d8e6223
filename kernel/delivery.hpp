// What one sensor delivers, and what it will. cycle/filtering/delivery.py is the reference.
#pragma once

#include "cadence.hpp"

namespace rsm {

enum class Said { NOTHING, SAMPLE, NO_FIX, NO_RETURN };
enum Status { DEPENDABLE, NOT_DUE, LATE, LOSSY, UNPROVEN, SILENT, COLD, IRREGULAR };

struct Prospect {
  Status status;
  double chance, samples, age, sure_samples, sure_age, period, answer_rate;
  bool doubtful;
};

class Delivery {
 public:
  Cadence cadence;
  Time unanswered = 0;

  Delivery(Time cycle, Time period, Time timeout, Time warmup)
      : cadence(cycle, period), cycle_(cycle), timeout_(timeout), warmup_(warmup) {}

  bool is_at_rest() const {
    const bool is_awaited = on_until_ == now_ || !turns_.empty() || is_unavailable();
    return !(is_awaited || streams_ || cadence.period);
  }

  bool is_unavailable() const {
    const bool has_stopped = streams_ && 0 < timeout() && timeout() < now_ - spoke_at_;
    return has_stopped || now_ - useless_at_ <= RETRY_AFTER;
  }

  bool listen(Time start, Time end, std::optional<Time> asked, Said said) {
    if (!asked) {
      is_warm_ = false;
    } else {
      if (!is_on_) on_since_ = start;
      on_until_ = end;
      const Time awaited = said == Said::SAMPLE ? warmup_ / 2 : warmup_ + SWITCHING_CYCLES * cycle_;
      is_warm_ |= !warmup_ || end - on_since_ > awaited;
    }
    now_ = end;
    is_on_ = asked.has_value();
    if (said == Said::NOTHING) {
      if (is_warm_) unanswered += *asked;
      streams_ &= end - spoke_at_ <= timeout() + RETRY_AFTER;
    } else {
      spoke_at_ = end;
      unanswered = 0;
      blind_since_ = said == Said::SAMPLE ? 0 : blind_since_ ? blind_since_ : end;
      if (said == Said::NO_FIX || (blind_since_ && end - blind_since_ > timeout()))
        useless_at_ = end;
      else if (said == Said::SAMPLE)
        useless_at_ = -FOREVER;
    }
    return is_warm_ && (said == Said::NO_FIX || unanswered > timeout());
  }

  void learn(Time start, Time end, const std::vector<Time>& stamps) {
    const bool was_overdue = is_overdue(start), has_turn = is_warm_ || streams_;
    if (has_turn) turns_.push_back({start, end, due_, !streams_ && on_since_ == start});
    if (!stamps.empty()) hear(stamps, start);
    const auto count = [&](const Turn& turn, std::vector<Yield>& counts) {
      const auto later = std::upper_bound(stamps.begin(), stamps.end(), turn.end);
      const Time age = later == stamps.begin() ? 0 : end - later[-1];
      remember(counts, {turn.samples, age}, MEMORY_SAMPLES);
    };
    if (has_turn && turns_.back().due >= 1 - MISHAP && cadence.beat) count(turns_.back(), in_time_);
    if (was_overdue) count(turns_[turns_.size() - 1 - has_turn], a_cycle_late_);
    while (!turns_.empty() && end - turns_.front().end >= lateness()) {
      settle(turns_.front());
      turns_.erase(turns_.begin());
    }
  }

  Prospect foresee(Time start, Time end) {
    const bool is_late = lateness(), is_watched = streams_ || is_on_;
    double due = due_ = cadence.due(start, end, is_watched && !is_late);
    const bool is_running = streams_ || (is_on_ && spoke_at_ > on_since_);
    const double rate = std::min(rates_[!is_running].value, 1.0), working = still_working();
    if (cadence.period && is_running && !streams_ && rates_[1].value < GOOD_RATE)
      due = std::max(due, std::min(double(cycle_) / double(cadence.period), 1.0));
    const bool has_lost_phase = cadence.period && 2 * cadence.spread(start) > cycle_;
    bool is_stale = !is_watched && (rate * working < GOOD_RATE || has_lost_phase);
    const Yield in_time = at_worst(in_time_), surely_late = at_worst(a_cycle_late_);
    Yield sure;
    Status status;
    if (!working) {
      status = SILENT;
    } else if (warmup_ && !is_warm_) {
      status = COLD, due = 0, is_stale = false;
    } else if (is_stale) {
      status = UNPROVEN;
    } else if (surely_late.samples && is_on_ && is_overdue(now_)) {
      status = LATE, sure = surely_late;
    } else if (due < 1 - MISHAP) {
      status = NOT_DUE;
    } else if (in_time.samples) {
      status = DEPENDABLE, sure = in_time;
    } else if (in_time_.size() <= SWITCHING_CYCLES || cadence.gaps.empty()) {
      status = UNPROVEN;
    } else if (rate < GOOD_RATE && cadence.loses_none()) {
      status = IRREGULAR;
    } else {
      status = is_late ? LATE : LOSSY;
    }
    const double per_cycle = samples_.value * (status == IRREGULAR ? rate : 1);
    const double period = cadence.period ? double(cadence.period) : double(cycle_) / per_cycle;
    return {status,
            due * rate * working,
            samples_.value,
            age_.value / SECOND,
            double(sure.samples),
            double(sure.age) / SECOND,
            cadence.gaps.empty() ? NAN : period / SECOND,
            rate,
            !working || is_stale};
  }

 private:
  static constexpr double GOOD_RATE = 0.8, MISHAP = 0.02;
  static constexpr Time RETRY_AFTER = 5 * SECOND, PATIENCE = SECOND / 2;
  static constexpr unsigned SWITCHING_CYCLES = 2;

  struct Turn {
    Time start, end;
    double due;
    bool is_first;
    long samples = 0;
  };

  struct Yield {
    long samples = 0;
    Time age = 0;
  };

  struct Average {
    double value, total;

    void add(double amount, double weight = 1) {
      total = std::min<double>(total + weight, MEMORY_SAMPLES);
      value += (amount - value * weight) / total;
    }
  };

  static Yield at_worst(const std::vector<Yield>& turns) {
    if (turns.size() <= SWITCHING_CYCLES) return {};
    Yield worst = turns[0];
    for (const Yield& it : turns)
      worst = {std::min(worst.samples, it.samples), std::max(worst.age, it.age)};
    return worst;
  }

  Time timeout() const {
    const Time period = cadence.beat && cadence.gaps.empty() ? RETRY_AFTER : cadence.period;
    return timeout_ + std::max<Time>(period - cycle_, 0);
  }

  Time lateness() const { return *std::max_element(lateness_.begin(), lateness_.end()); }

  double still_working() const {
    const double luck = missed_ ? std::pow(usual_loss_, missed_) : 1;
    return luck == 1 ? 1 : luck / (luck + MISHAP) * (luck > MISHAP / 9);
  }

  // Whether the last turn ended then, and its samples are still awaited.
  bool is_overdue(Time time) const {
    if (turns_.empty()) return false;
    const Turn& last = turns_.back();
    return last.end == time && last.due >= 1 - MISHAP && !last.samples;
  }

  void hear(const std::vector<Time>& stamps, Time start) {
    if (stamps.back() > on_until_ + std::min(PATIENCE, SWITCHING_CYCLES * cycle_))
      streams_ = true;
    else if (!still_working() && stamps[0] > on_since_)
      streams_ = false;
    const bool was_slow = cadence.period;
    for (const Time stamp : stamps) {
      const bool was_on = on_since_ < stamp && stamp <= on_until_;
      cadence.hear(stamp, streams_ ? -FOREVER : was_on ? on_since_ : FOREVER);
      for (Turn& turn : turns_) turn.samples += turn.start < stamp && stamp <= turn.end;
    }
    if (was_slow != bool(cadence.period)) {
      rates_[0] = rates_[1] = {1, 1};
      in_time_.clear();
      a_cycle_late_.clear();
      for (Turn& turn : turns_) turn.due = 0;
    }
    missed_ = 0;
    age_.add(double(now_ - stamps.back()));
    const Time cycles_late = stamps[0] > start ? 0 : (start - stamps[0]) / cycle_ + 1;
    remember(lateness_, std::max<Time>(0, cycles_late * cycle_ - cycle_ / 2), MEMORY_SAMPLES / 3);
  }

  void settle(const Turn& turn) {
    if (turn.samples) samples_.add(turn.samples);
    if (!cadence.beat || !turn.due) return;
    const bool is_starting = !streams_ && !turn.samples && *cadence.beat < on_since_;
    if (!missed_) usual_loss_ = std::max(MISHAP, 1 - rates_[turn.is_first].value);
    if (still_working() && (turn.is_first || !is_starting))
      rates_[turn.is_first].add(turn.samples > 0, turn.due);
    if (*cadence.beat <= turn.start) missed_ += turn.due;
  }

  Time cycle_, timeout_, warmup_, now_ = 0, on_since_ = FOREVER, on_until_ = -FOREVER;
  Time spoke_at_ = -FOREVER, useless_at_ = -FOREVER, blind_since_ = 0;
  bool is_on_ = false, is_warm_ = false, streams_ = false;
  double due_ = 1, missed_ = 0, usual_loss_ = MISHAP;
  Average samples_{1, 0}, age_{0, 0}, rates_[2] = {{1, 1}, {1, 1}};
  std::vector<Turn> turns_;
  std::vector<Yield> in_time_, a_cycle_late_;
  std::vector<Time> lateness_{0};
};

}  // namespace rsm

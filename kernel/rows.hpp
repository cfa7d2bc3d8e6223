// A cycle's steps and measurements. cycle/navigation/rows.py is the reference.
#pragma once

#include "errors.hpp"
#include "imm.hpp"

namespace rsm {

// A reading, with all that its rows need.
struct Entry {
  const Reading* reading;
  Index step, stretch, offset;
  Whitener whitener;
  py::object lines_owner = {};
  const double* lines = nullptr;  // (filters, rows, 2 × axes + 2), of a modelled sensor

  // The sum of the reading's axes, each times its `scaling`, for those filters.
  void observe(const double* scaling, const Index (&filters)[LANES], Index axes, Row& row) const {
    const Form& form = reading->form;
    const Index kinematic = 2 * axes;
    row.count = 0, row.kind = form.is_curved() ? form.kind : LINEAR, row.noise = Lanes{};
    row.value = Lanes{} + dot(form.rows, scaling, reading->value);
    if (form.is_curved()) {
      row.scale = *scaling;
      for (Index i = 0; i < 3; ++i) row.place[i] = form.place[i] - reading->lever[i];
      for (Index i = 0; i < axes; ++i) row.add(i, Lanes{});
    } else if (form.kind == LINEAR) {
      double slopes[6];
      multiply(1, form.rows, kinematic, scaling, form.matrix, slopes);
      row.value -= dot(axes, slopes, reading->lever);
      for (Index i = 0; i < kinematic; ++i)
        if (slopes[i] != 0) row.add(i, Lanes{} + slopes[i]);
    } else {
      for (Index i = 0; i < kinematic; ++i) row.add(i, Lanes{});
      for (int lane = 0; lane < LANES; ++lane) {
        double line[8];
        multiply(1, form.rows, kinematic + 2, scaling, line_of(filters[lane], 0, axes), line);
        for (Index i = 0; i < kinematic; ++i) row.design[i][lane] = line[i];
        row.value[lane] = line[kinematic];
      }
    }
  }

  // Equation 9.
  void measure(Index axis, const Parts& parts, const Index (&filters)[LANES], Index axes,
               Row& row) const {
    const double* scaling = whitener.values + axis * reading->form.rows;
    observe(scaling, filters, axes, row);
    for (Index i = 0; offset >= 0 && i <= axis; ++i) row.add(offset + i, Lanes{} + scaling[i]);
    for (Index i = 0; i < parts.count; ++i)
      row.add(parts.states[i], Lanes{} + stretch * parts.weights[i]);
    row.noise += double(stretch) * stretch * parts.white;
    for (int lane = 0; lines && lane < LANES; ++lane)
      row.noise[lane] += line_of(filters[lane], axis, axes)[2 * axes + 1];
    empty_if_failed(row);
  }

  // A differential sensor counts on from this reading.
  void clone(Index axis, const Index (&filters)[LANES], Index axes, Row& row) const {
    double scaling[MOST_AXES] = {};
    scaling[axis] = 1;
    observe(scaling, filters, axes, row);
    empty_if_failed(row);
  }

 private:
  const double* line_of(Index filter, Index axis, Index axes) const {
    return lines + (filter * reading->form.rows + axis) * (2 * axes + 2);
  }

  static void empty_if_failed(Row& row) {
    const auto works = row.value == row.value;
    for (Index at = 0; at < row.count; ++at) row.design[at] = works ? row.design[at] : Lanes{};
    row.value = works ? row.value : Lanes{};
  }
};

struct Cycle {
  std::vector<Step> steps;
  std::vector<Entry> entries;
  Dynamics::Aging aging;
  Index measurements = 0;

  Cycle(py::handle given, const Dynamics& dynamics, const Bank& bank, const py::dict& lines,
        const py::list& offsets) {
    const Index axes = dynamics.axes;
    Fields fields("the cycle", given, 6);
    const auto stamps = fields.next<std::vector<Time>>();
    readings_ = readings_of(fields.next(), axes);
    const auto stretches = fields.next<std::vector<Index>>();
    const Array commanded = fields.next("commanded", {ANY});
    const Array increments = fields.next("increments", {ANY, 2, 12});
    const Index count = Index(stamps.size()) - 1;
    require(count > 0 && std::is_sorted(stamps.begin(), stamps.end()), "the stamps must ascend");
    require(stretches.size() == readings_.size() && offsets.size() == readings_.size(),
            "each reading must have a stretch and an offset");
    if (commanded.size()) require_shape("commanded", commanded, {axes});
    if (increments.size()) require_shape("increments", increments, {count, 2, 12});

    aging = dynamics.aging((stamps.back() - stamps.front()) / SECOND, bank.size());
    steps.reserve(count), entries.reserve(readings_.size());
    for (Index step = 0; step < count; ++step)
      steps.push_back(dynamics.step((stamps[step + 1] - stamps[step]) / SECOND,
                                    commanded.size() ? commanded.data() : nullptr,
                                    increments.size() ? increments.data(step) : nullptr));
    for (const Reading& reading : readings_) {
      const Index number = Index(entries.size()), rows = reading.form.rows;
      const Index step =
          std::lower_bound(stamps.begin() + 1, stamps.end(), reading.time) - stamps.begin() - 1;
      require(step < count && (!number || entries.back().step <= step),
              "the readings must be in the order of their stamps, and within the steps");
      entries.push_back({&reading, step, stretches[number],
                         first_offset(offsets[number], rows, bank.size()),
                         Whitener(rows, reading.covariance)});
      if (stretches[number]) measurements += rows;
      if (reading.form.kind != MODELLED) continue;
      const Array fitted = Fields::checked("lines", py::object(lines[py::int_(number)]),
                                           {bank.filters(), rows, 2 * axes + 2});
      entries.back().lines_owner = fitted, entries.back().lines = fitted.data();
    }
  }

 private:
  std::vector<Reading> readings_;
};

}  // namespace rsm

// The bank's cycle. Each function's reference is its namesake in cycle/navigation/.
#include "cusum.hpp"
#include "rows.hpp"

namespace rsm {
namespace {

py::tuple step_filters(py::handle given_bank, const Mask& uses_imu, py::handle given_cycle,
                       py::handle given_dynamics, const py::dict& lines, const py::list& offsets,
                       py::handle given_errors, const std::vector<Index>& error_rows, double gate,
                       double calm, py::handle given_tests, py::handle tuning) {
  const Bank bank(given_bank);
  const Index filters = bank.filters(), modes = bank.modes(), n = bank.size();
  require(filters > 0, "there must be a filter");
  require_shape("uses_imu", uses_imu, {filters});
  const Dynamics dynamics(given_dynamics, modes, n);
  const Cycle cycle(given_cycle, dynamics, bank, lines, offsets);
  const ErrorModel errors(given_errors, n);
  const Index count = cycle.measurements, axes = dynamics.axes;
  require_rows(error_rows, count, errors.scatters.channels());
  std::optional<Tests> tests;
  if (!given_tests.is_none()) tests.emplace(given_tests, tuning, count, filters);

  std::vector<Parts> parts;
  std::vector<double> doubts, gates;
  for (const Entry& entry : cycle.entries)
    for (Index axis = 0, rows = entry.reading->form.rows; entry.stretch && axis < rows; ++axis) {
      const Index at = Index(parts.size());
      const double usual = gate * gate + 2 * std::log(double(rows));
      parts.push_back(errors.parts(error_rows[at], entry.reading->form, entry.reading->time));
      doubts.push_back(errors.scatters.doubts.data()[error_rows[at]]);
      for (Index filter = 0; filter < filters; ++filter)
        gates.push_back(tests ? tests->gate(at, filter, usual) : gate);
    }

  Bank after(filters, modes, n);
  Array innovations({count, filters, Index(3)});
  double *const states = after.states.mutable_data(), *const weights = after.weights.mutable_data();
  double *const covariances = after.covariances.mutable_data(), *const found =
                                                                    innovations.mutable_data();
  Imm imm(modes, n, axes);
  const auto step_four = [&](Index first) {
    const int used = int(std::min<Index>(LANES, filters - first));
    Index lanes[LANES], at = 0;  // The last filter fills the lanes that are left.
    Lanes is_inertial = {};
    for (int lane = 0; lane < LANES; ++lane)
      is_inertial[lane] = uses_imu.data()[lanes[lane] = first + std::min(lane, used - 1)];
    imm.mix(bank, lanes, cycle.aging, calm);
    auto entry = cycle.entries.begin();
    Row row;
    for (Index step = 0; step < Index(cycle.steps.size()); ++step) {
      imm.predict(cycle.steps[step], dynamics.moving, is_inertial);
      for (; entry != cycle.entries.end() && entry->step == step; ++entry) {
        const Form& form = entry->reading->form;
        for (Index axis = 0; entry->stretch && axis < form.rows; ++axis, ++at) {
          Admission admission = {};
          for (int lane = 0; lane < LANES; ++lane) {
            admission.is_fused[lane] = !tests || tests->fuses(at, lanes[lane]);
            admission.gate[lane] = gates[at * filters + lanes[lane]];
          }
          entry->measure(axis, parts[at], lanes, axes, row);
          imm.update(row, admission, gate, used, found + 3 * (at * filters + first));
        }
        for (Index axis = 0; form.is_differential && entry->offset >= 0 && axis < form.rows; ++axis)
          entry->clone(axis, lanes, axes, row), imm.clone(row, entry->offset + axis);
      }
    }
    imm.make_symmetric();
    for (Index filter = first; filter < first + used; ++filter)
      imm.store(int(filter - first), states + filter * modes * n,
                covariances + filter * modes * n * n, weights + filter * modes);
  };
  for (Index first = 0; first < filters; first += LANES) vectorised([&] { step_four(first); });

  std::vector<char> passed(count * filters);
  std::vector<Index> outliers;
  for (Index at = 0; at < count * filters; ++at)
    if (!(passed[at] = std::abs(found[3 * at]) <= gates[at]) && at % filters == 0)
      outliers.push_back(at / filters);
  return py::make_tuple(after.states, after.covariances, after.weights, innovations, outliers,
                        tests ? tests->after(found, passed.data(), doubts.data()) : py::tuple());
}

double most_evidence(const Array& sums, const Mask& fused, double least) {
  require_shape("fused", fused, {ANY, ANY});
  const Index channels = fused.shape(0), filters = fused.shape(1);
  require_shape("sums", sums, {channels, TESTS, filters});
  double most = 0;
  for (Index filter = 0; filter < filters; ++filter) {
    double total = 0;
    for (Index channel = 0; channel < channels; ++channel) {
      double peak = 0;
      for (Index test = 0; test < TESTS; ++test)
        peak = std::max(peak, sums.data()[(channel * TESTS + test) * filters + filter]);
      if (peak > least && fused.data()[channel * filters + filter]) total += peak;
    }
    most = std::max(most, total);
  }
  return most;
}

// The numbers of the ranges and bearings that are, after the motion.
std::vector<Index> too_curved(py::handle sequence, const Array& state, const Array& covariance,
                              const Array& transition, const Array& noise, double largest_spread,
                              double largest_bend) {
  const Index size = side_of("transition", transition), axes = size / 2, n = state.size();
  require_axes(axes);
  require(size <= n && size == 2 * axes, "the state must start with the position and the velocity");
  require_shape("state", state, {n});
  require_shape("covariance", covariance, {n, n});
  require_shape("noise", noise, {size, size});
  const double* moving = transition.data();
  double position[3] = {}, spread[3][3] = {};
  for (Index i = 0; i < axes; ++i) {
    position[i] = dot(size, moving + i * size, state.data());
    for (Index j = 0; j < axes; ++j) {
      spread[i][j] = noise.data()[i * size + j];
      for (Index k = 0; k < size; ++k)
        spread[i][j] +=
            moving[i * size + k] * dot(size, covariance.data() + k * n, moving + j * size);
    }
  }
  std::vector<Index> found;
  const std::vector<Reading> readings = readings_of(sequence, axes);
  for (const Reading& reading : readings) {
    if (!reading.form.is_curved()) continue;
    const Index seen = reading.form.kind == RANGE ? 3 : 2;
    double offset[3], across = 0, bend;
    for (Index i = 0; i < seen; ++i)
      offset[i] = position[i] - reading.form.place[i], across += spread[i][i];
    const double squared = std::max(dot(seen, offset, offset), NEAREST * NEAREST);
    if (reading.form.kind == RANGE) {
      for (Index i = 0; i < 3; ++i) across -= offset[i] * dot(3, spread[i], offset) / squared;
      bend = across / (2 * std::sqrt(squared));
    } else {
      bend = std::sqrt(std::max(spread[0][0] * spread[1][1] - spread[0][1] * spread[1][0], 0.0)) /
             squared;
    }
    if (across > largest_spread * largest_spread * squared &&
        bend > largest_bend * std::sqrt(*reading.covariance))
      found.push_back(&reading - readings.data());
  }
  return found;
}

}  // namespace

void bind_navigation(py::module_& module) {
  module.def("step_filters", &step_filters);
  module.def("most_evidence", &most_evidence);
  module.def("too_curved", &too_curved);
}

}  // namespace rsm

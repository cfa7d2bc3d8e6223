// What is learned and told of the sensors' errors. Each function's reference is its namesake in
// cycle/navigation/.
#include "errors.hpp"

#include <map>

#include "growth_laws.hpp"

namespace rsm {
namespace {

struct Difference {
  double seconds, squared, stated, motion;
};

Difference second_difference(const Time (&times)[3], const double (&values)[3],
                             const double (&variances)[3], const double (&motion)[3],
                             bool is_angle) {
  const double before = (times[1] - times[0]) / SECOND, after = (times[2] - times[1]) / SECOND;
  const double ratio = after / before;
  const auto change = [&](double by) { return is_angle ? std::remainder(by, TURN) : by; };
  const auto moved = [&](double it) {
    return ((motion[2] * it + motion[1]) * it + motion[0]) * it;
  };
  const double difference = change(values[2] - values[1]) - ratio * change(values[1] - values[0]);
  return {after, difference * difference,
          variances[2] + (1 + ratio) * (1 + ratio) * variances[1] + ratio * ratio * variances[0],
          ratio * ratio * moved(before) + moved(after)};
}

struct Levels {
  Index count;
  const double *values, *prior;
  double seconds;

  // Changes the chances. Returns the median level, and the doubt.
  std::pair<double, double> weigh(const std::vector<Difference>& differences, double gate,
                                  double* chances) const {
    std::vector<double> costs(count);
    double elapsed = 0, total = 0, doubt = 0;
    for (const auto& [gap, squared, stated, motion] : differences) {
      elapsed += gap;
      for (Index i = 0; i < count; ++i) {
        const double level = motion > stated ? std::max(values[i], 1.0) : values[i];
        const double variance = level * stated + (level >= 1 ? motion : 0);
        costs[i] += std::min(squared / variance, gate * gate) + std::log(variance);
      }
    }
    const double lasting = std::exp(-elapsed / seconds);
    const double least = *std::min_element(costs.begin(), costs.end());
    for (Index i = 0; i < count; ++i)
      total += chances[i] =
          (lasting * chances[i] + (1 - lasting) * prior[i]) * std::exp((least - costs[i]) / 4);
    for (Index i = 0; i < count; ++i) chances[i] /= total;
    Index median = 0;
    for (double sum = chances[0]; sum < 0.5 && median < count - 1;) sum += chances[++median];
    for (Index i = 0; i < count; ++i)
      doubt += chances[i] * std::max(std::min(values[median], 1.0) - values[i], 0.0);
    return {values[median], doubt};
  }
};

py::tuple learn_levels(py::handle given, py::handle sequence, const std::vector<Index>& rows,
                       const std::vector<Index>& ignored, const Array& state,
                       const Array& noise_terms, double gate, const Array& levels,
                       const Array& prior, double level_seconds) {
  const Index axes = axes_of(state), size = 2 * axes;
  Scatters table(given);
  const std::vector<Reading> readings = readings_of(sequence, axes);
  Index count = 0;
  for (const Reading& reading : readings) count += reading.form.rows;
  require_rows(rows, count, table.channels());
  require_shape("noise_terms", noise_terms, {3, size, size});
  require_shape("the levels", levels, {table.chances.shape(1)});
  require_shape("their prior", prior, {levels.size()});
  require(levels.size() > 0, "there must be a level");
  for (Indices* it : {&table.samples, &table.times}) *it = copy_of(*it);
  for (Array* it : {&table.values, &table.variances, &table.chances, &table.levels, &table.doubts})
    *it = copy_of(*it);

  std::map<Index, std::vector<Difference>> differences;
  Index number = 0;
  for (const Reading& reading : readings) {
    const Form& form = reading.form;
    double jacobian[MOST_AXES * 6];
    reading.write_jacobian(state, jacobian);
    for (Index axis = 0; axis < form.rows; ++axis, ++number) {
      const Index row = rows[number];
      const double* gradient = jacobian + axis * size;
      Time &earlier = table.samples.mutable_data()[row], *time = table.times.mutable_data(row);
      double *value = table.values.mutable_data(row), *variance = table.variances.mutable_data(row);
      if (std::count(ignored.begin(), ignored.end(), number)) continue;
      if (earlier && reading.time <= time[1]) continue;
      const Time times[3] = {time[0], time[1], reading.time};
      const double values[3] = {value[0], value[1],
                                reading.value[axis] - dot(axes, gradient, reading.lever)};
      const double stated = reading.covariance[axis * form.rows + axis];
      const double variances[3] = {variance[0], variance[1],
                                   stated / (1 + 2 * form.is_differential)};
      if (earlier++ >= 2) {
        double motion[3], moved[6];
        for (Index power = 0; power < 3; ++power) {
          multiply(1, size, size, gradient, noise_terms.data(power), moved);
          motion[power] = dot(size, moved, gradient);
        }
        const bool is_angle = std::count(form.angles.begin(), form.angles.end(), axis);
        differences[row].push_back(second_difference(times, values, variances, motion, is_angle));
      }
      std::copy_n(times + 1, 2, time), std::copy_n(values + 1, 2, value);
      std::copy_n(variances + 1, 2, variance);
    }
  }
  const Levels bank{levels.size(), levels.data(), prior.data(), level_seconds};
  for (const auto& [row, some] : differences)
    std::tie(table.levels.mutable_data()[row], table.doubts.mutable_data()[row]) =
        bank.weigh(some, gate, table.chances.mutable_data(row));
  return py::make_tuple(table.samples, table.times, table.values, table.variances, table.chances,
                        table.levels, table.doubts);
}

// The state's covariance P, and W with Wᵀ W = the inverse of its kinematic part.
struct Whole {
  Index size, kinematic;
  const double* covariance;
  double whitener[36] = {};

  bool find_whitener() {
    double block[36], root[36] = {}, least = INFINITE, most = 0;
    for (Index i = 0; i < kinematic; ++i)
      std::copy_n(covariance + i * size, kinematic, block + i * kinematic);
    if (!cholesky(kinematic, block, root)) return false;
    for (Index i = 0; i < kinematic; ++i) {
      least = std::min(least, root[i * kinematic + i]);
      most = std::max(most, root[i * kinematic + i]);
    }
    invert_lower(kinematic, root, whitener);
    return least >= 1e-6 * most;
  }
};

// None if rounding has left the noise without a root.
py::object split_error(py::handle sensor, const ErrorModel& errors, const Whole& whole, Time time) {
  const Index n = whole.size, kinematic = whole.kinematic;
  Fields fields("a sensor", sensor, 5);
  const Form form(fields.next(), kinematic / 2);
  const Index rows = form.rows, first = fields.next<Index>();
  require(0 <= first && first <= errors.scatters.channels() - rows, "a row is of no channel");
  const Index offset = first_offset(fields.next(), rows, n);
  const Array noise = fields.next("a sensor's noise", {rows, rows});
  const double samples = fields.next<double>();

  std::vector<double> memory(rows * (2 * n + kinematic + rows));
  double *loads = memory.data(), *crossed = loads + rows * n, *followed = crossed + rows * n;
  double *root = followed + rows * kinematic, whites[MOST_AXES];
  if (!cholesky(rows, noise.data(), root)) return py::none();
  bool is_loaded = offset >= 0;
  for (Index axis = 0; axis < rows; ++axis) {
    const Parts parts = errors.parts(first + axis, form, time);
    whites[axis] = parts.white, is_loaded |= parts.count > 0;
    for (Index i = 0; i < rows; ++i)
      for (Index at = 0; at < parts.count; ++at)
        loads[i * n + parts.states[at]] += parts.weights[at] * root[i * rows + axis];
    if (offset >= 0) loads[axis * n + offset + axis] = 1;
  }
  multiply(rows, n, n, loads, whole.covariance, crossed);
  for (Index i = 0; i < rows; ++i)
    for (Index j = 0; j < kinematic; ++j)
      followed[i * kinematic + j] = dot(kinematic, crossed + i * n, whole.whitener + j * kinematic);

  Array white({rows, rows}), sum({rows, rows});
  double *own = white.mutable_data(), *both = sum.mutable_data();
  for (Index i = 0; i < rows; ++i)
    for (Index j = 0; j <= i; ++j) {
      double variance = 0;
      for (Index k = 0; k <= j; ++k)
        variance += root[i * rows + k] * whites[k] * root[j * rows + k];
      const double rest = dot(n, crossed + i * n, loads + j * n) -
                          dot(kinematic, followed + i * kinematic, followed + j * kinematic);
      own[i * rows + j] = own[j * rows + i] = variance;
      both[i * rows + j] = both[j * rows + i] = variance + samples * rest;
    }
  if (!cholesky(rows, both, root)) return py::none();
  if (!is_loaded) return py::make_tuple(white, sum, py::none());
  Array coupling({rows, kinematic});
  multiply(rows, kinematic, kinematic, followed, whole.whitener, coupling.mutable_data());
  return py::make_tuple(white, sum, coupling);
}

py::object split_errors(const py::sequence& sensors, py::handle given, const Array& covariance,
                        Index kinematic, Time time) {
  Whole whole{side_of("the covariance", covariance), kinematic, covariance.data()};
  require((kinematic == 4 || kinematic == 6) && kinematic <= whole.size,
          "there must be a position and a velocity, with 2 or 3 axes");
  const ErrorModel errors(given, whole.size);
  if (!whole.find_whitener()) return py::none();
  py::list splits;
  for (py::handle sensor : sensors) {
    const py::object split = split_error(sensor, errors, whole, time);
    if (split.is_none()) return split;
    splits.append(split);
  }
  return std::move(splits);
}

Array costs_of_laws(const Array& start, const Array& ranges, const Array& laws, const Array& biases,
                    const Array& levels, double tails, Index iterations) {
  require_shape("start", start, {ANY});
  require_axes(start.size());
  require_shape("ranges", ranges, {ANY, 6});
  for (const Array* it : {&laws, &biases, &levels}) require_shape("the hypotheses", *it, {ANY});
  require(ranges.size() && laws.size() && levels.size() && iterations > 0,
          "there must be a range, a law, a level and an iteration");
  const auto listed = [](const Array& it) { return std::vector(it.data(), it.data() + it.size()); };
  Array costs({levels.size(), laws.size() + biases.size()});
  double* const out = costs.mutable_data();
  const LawProblem problem{start.data(),    reinterpret_cast<const Range*>(ranges.data()),
                           ranges.shape(0), listed(laws),
                           listed(biases),  listed(levels),
                           tails,           iterations};
  if (start.size() == 2)
    vectorised([&] { LawJudge<2>(problem).write_costs(out); });
  else
    vectorised([&] { LawJudge<3>(problem).write_costs(out); });
  return costs;
}

}  // namespace

void bind_errors(py::module_& module) {
  module.def("learn_levels", &learn_levels);
  module.def("split_errors", &split_errors);
  module.def("costs_of_laws", &costs_of_laws);
}

}  // namespace rsm

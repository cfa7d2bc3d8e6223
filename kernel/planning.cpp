// The bindings behind cycle/planning/: the rows of coupled_rows.py and of weighing.py.
#include <map>
#include <numeric>

#include "owned_rows.hpp"
#include "smoothing.hpp"

namespace rsm {
namespace {

// One sensor's rows, padded with zeros.
struct Jacobian {
  int count = 0;
  Vector rows[MAX_ROWS];

  explicit Jacobian(int row_count) : count(row_count) { std::fill_n(rows, count, Vector{}); }

  Jacobian(const Rows& all, Index element) : Jacobian(all.find(element).first->rows) {
    add(&all, element);
  }

  void add(const Rows* all, Index element) {
    if (!all) return;
    auto [block, value] = all->find(element);
    require(block->rows == count, "a sensor's coupling must have as many rows as the sensor");
    for (int row = 0; row < count; ++row)
      for (int i = 0; i < all->states; ++i, value += block->count) rows[row][i] += *value;
  }

  // Replaces H by L H, for a lower triangle whose rows are `stride` apart.
  void mix(const double* lower, Index stride) {
    for (int row = count - 1; row >= 0; --row) {
      Vector mixed = {};
      for (int other = 0; other <= row; ++other)
        add_scaled(KINEMATIC, lower[row * stride + other], rows[other].data(), mixed.data());
      rows[row] = mixed;
    }
  }

  void weigh(double weight) {
    const double scale = std::sqrt(weight);
    for (int row = 0; row < count; ++row)
      for (double& value : rows[row]) value *= scale;
  }

  // trace(H P Hᵀ).
  double variance(const Matrix& covariance) const {
    double sum = 0;
    for (int row = 0; row < count; ++row)
      sum += dot(KINEMATIC, (rows[row] * covariance).data(), rows[row].data());
    return sum;
  }
};

// Those elements, numbered in that order, each as `change(element, jacobian)` leaves it.
template <class Change>
OwnedRows changed(const Rows& all, const Elements& elements, const Change& change) {
  OwnedRows::Blocks blocks;
  for (const Block& block : all.blocks) {
    Elements places;
    for (std::size_t place = 0; place < elements.size(); ++place)
      if (all.find(elements[place]).first == &block) places.push_back(Index(place));
    const Index count = Index(places.size());
    if (!count) continue;
    Array values({Index(block.rows), Index(all.states), count});
    double* column = values.mutable_data();
    for (Index place : places) {
      Jacobian jacobian(all, elements[place]);
      change(elements[place], jacobian);
      for (int row = 0; row < block.rows; ++row)
        for (int i = 0; i < all.states; ++i)
          column[(row * all.states + i) * count] = jacobian.rows[row][i];
      ++column;
    }
    blocks.emplace_back(ArrayOf<Index>(count, places.data()), std::move(values));
  }
  return OwnedRows(std::move(blocks), all.states);
}

void check(const Rows& rows, const Rows* coupling, const Elements& elements) {
  require(rows.states <= KINEMATIC, "the states must number at most 6");
  require(!coupling || (coupling->size == rows.size && coupling->states == rows.states),
          "the coupling must have the sensors and states of the rows");
  for (Index element : elements) require_element(element, rows.size);
}

const double* column_of(const char* name, const Array& column, const Rows& rows) {
  require_shape(name, column, {rows.size});
  return column.data();
}

const unsigned char* flags_of(const char* name, const ArrayOf<bool>& mask, const Rows& rows) {
  require_shape(name, mask, {rows.size});
  return reinterpret_cast<const unsigned char*>(mask.data());
}

Matrix matrix_of(const char* name, const Array& square, int states) {
  require_shape(name, square, {states, states});
  return padded(states, square.data());
}

Motion motion_of(int states, double period, const Array& noise_terms, double agility) {
  require(period > 0, "the period must be above 0");
  require_shape("noise_terms", noise_terms, {3, states, states});
  Motion motion{states, period, {}};
  for (int power = 0; power < 3; ++power)
    motion.noise_terms[power] = agility * padded(states, noise_terms.data(power));
  return motion;
}

// The variance of the change in what a sensor reads, over a sample's age.
class Drift {
 public:
  Drift(const Motion& motion, const Matrix& covariance, double step)
      : terms_(motion.noise_terms), step_(step) {
    terms_[1] = terms_[1] + spread(motion.flow(), covariance);
  }

  double rounded_up(double age) const { return std::ceil(age / step_ - 1e-6) * step_; }

  double of(const Jacobian& jacobian, double age) const {
    double sum = 0;
    for (int power = 2; power >= 0; --power)
      sum = (sum + jacobian.variance(terms_[power])) * rounded_up(age);
    return sum;
  }

 private:
  std::array<Matrix, 3> terms_;
  double step_;
};

// Where each element's matrix starts among the values, or null. 0 columns stand for a square.
std::vector<const double*> matrices_in(const char* name, const Array& values, const Rows& rows,
                                       const Elements& owners, int columns) {
  check(rows, nullptr, owners);
  require_shape(name, values, {ANY});
  std::vector<const double*> starts(rows.size);
  Index used = 0;
  for (Index element : owners) {
    const int count = rows.find(element).first->rows;
    starts[element] = values.data() + used;
    used += count * (columns ? columns : count);
    if (used > values.size()) require_shape(name, values, {used});
  }
  return starts;
}

// Into zeros. False unless the covariance passes as_covariance's checks with room to spare.
bool plain_whitener(int size, const double* covariance, double largest, double* whitener) {
  double root[MAX_ROWS * MAX_ROWS];
  if (!cholesky(size, covariance, root)) return false;
  for (int i = 0; i < size; ++i) {
    const double variance = covariance[i * size + i];
    if (variance > largest || root[i * size + i] * root[i * size + i] * largest < 2) return false;
    for (int j = 0; j < i; ++j)
      if (!(std::abs(covariance[i * size + j] - covariance[j * size + i]) <= 1e-9 * variance))
        return false;
  }
  invert_lower(size, root, whitener);
  return true;
}

std::optional<std::pair<OwnedRows, std::optional<OwnedRows>>> coupled_rows(
    const OwnedRows& rows, const Array& roots, const Elements& noisy, const Array& noise,
    const Elements& coupled, const Array& coupling, double largest) {
  Index side = 0;
  for (const Block& block : rows.blocks) side = std::max<Index>(side, block.rows);
  require_shape("roots", roots, {rows.size, side, side});
  const auto noises = matrices_in("noise", noise, rows, noisy, 0);
  const auto couplings = matrices_in("coupling", coupling, rows, coupled, rows.states);
  Elements everyone(rows.size);
  std::iota(everyone.begin(), everyone.end(), 0);

  bool is_plain = true;
  const auto whiten = [&](Index element, Jacobian& jacobian) {
    double whitener[MAX_ROWS * MAX_ROWS];
    const Index stride = noises[element] ? jacobian.count : side;
    std::fill_n(whitener, stride * stride, 0.0);
    if (noises[element])
      is_plain &= plain_whitener(jacobian.count, noises[element], largest, whitener);
    else
      invert_lower(side, roots.data(element), whitener);
    jacobian.mix(whitener, stride);
  };
  OwnedRows own = changed(rows, everyone, [&](Index element, Jacobian& jacobian) {
    if (!noises[element]) return;
    jacobian.mix(roots.data(element), side);
    whiten(element, jacobian);
  });
  if (!is_plain) return std::nullopt;
  if (coupled.empty()) return {{std::move(own), std::nullopt}};
  OwnedRows added = changed(rows, everyone, [&](Index element, Jacobian& jacobian) {
    std::fill_n(jacobian.rows, jacobian.count, Vector{});
    if (!couplings[element]) return;
    for (int row = 0; row < jacobian.count; ++row)
      std::copy_n(couplings[element] + row * rows.states, rows.states, jacobian.rows[row].data());
    whiten(element, jacobian);
  });
  return {{std::move(own), std::move(added)}};
}

OwnedRows expected_rows(const OwnedRows& rows, const OwnedRows* coupling, const Elements& elements,
                        const ArrayOf<bool>& coupled, const Array& chances,
                        const Array& sample_counts, const Array& ages, const Array& rests,
                        const Array& predicted, double period, const Array& noise_terms,
                        double age_step, double coasting, double exponent) {
  check(rows, coupling, elements);
  const auto* is_coupled = flags_of("is_coupled", coupled, rows);
  const double *chance = column_of("chance", chances, rows), *age = column_of("age", ages, rows),
               *samples = column_of("samples", sample_counts, rows),
               *rest = column_of("rests", rests, rows);
  const Matrix covariance = matrix_of("predicted", predicted, rows.states);
  const Drift drift(motion_of(rows.states, period, noise_terms, 1), covariance, age_step * period);
  return changed(rows, elements, [&](Index at, Jacobian& jacobian) {
    jacobian.add(coupling, at);
    const double rested = std::min(std::max(rest[at], 1.0) / coasting, 1.0);
    const double counted = samples[at] * (is_coupled[at] ? std::pow(rested, exponent) : 1);
    const double delivered = 1 / (1 / counted + drift.of(jacobian, age[at]) / jacobian.count);
    const double sharpness = delivered * jacobian.variance(covariance) / jacobian.count;
    jacobian.weigh(delivered * chance[at] / (1 + (1 - chance[at]) * sharpness));
  });
}

std::optional<OwnedRows> assured_rows(const OwnedRows& rows, const OwnedRows* coupling,
                                      const Elements& elements, const ArrayOf<bool>& coupled,
                                      const Array& sure_samples, const Array& sure_ages,
                                      const Array& periods, const Array& start,
                                      const Array& last_start, int together, double period,
                                      const Array& noise_terms, double agility, double age_step) {
  check(rows, coupling, elements);
  const auto* is_coupled = flags_of("is_coupled", coupled, rows);
  const double *samples = column_of("sure_samples", sure_samples, rows),
               *newest = column_of("sure_age", sure_ages, rows),
               *gaps = column_of("period", periods, rows);
  const Motion motion = motion_of(rows.states, period, noise_terms, agility);
  const Matrix starts[] = {matrix_of("start", start, rows.states),
                           matrix_of("last_start", last_start, rows.states)};
  const Drift drift(motion, motion.predict(starts[0], period), age_step * period);
  int offsets = 0;
  for (Index element : elements) offsets += is_coupled[element] != 0;

  bool is_regular = true;
  std::map<double, std::optional<Smoothing>> by_age;
  OwnedRows assured = changed(rows, elements, [&](Index at, Jacobian& jacobian) {
    const double gap = std::isnan(gaps[at]) ? period / samples[at] : gaps[at];
    const double best = std::cbrt(2 * jacobian.count / std::max(drift.of(jacobian, gap), 1e-9));
    const double averaged = std::min(std::max(std::nearbyint(best), 1.0), samples[at]);
    const double age = drift.rounded_up(
        std::min(newest[at] + (averaged - 1) * gap / 2, period * (1 + (newest[at] >= period))));
    if (!(is_regular &= !std::isnan(age))) return;
    const auto [found, is_new] = by_age.try_emplace(age);
    std::optional<Smoothing>& smoothing = found->second;
    if (is_new) smoothing = looking_back(motion, starts, age);
    if (!(is_regular &= smoothing.has_value())) return;
    const double rest = together * jacobian.variance(smoothing->rest);
    for (int row = 0; row < jacobian.count; ++row)
      jacobian.rows[row] = jacobian.rows[row] * smoothing->gain;
    jacobian.add(coupling, at);
    jacobian.weigh(1 / ((is_coupled[at] ? std::min(together, offsets) : 1) / averaged + rest));
  });
  if (!is_regular) return std::nullopt;
  return assured;
}

}  // namespace

void bind_planning(py::module_& module) {
  module.def("coupled_rows", &coupled_rows);
  module.def("expected_rows", &expected_rows);
  module.def("assured_rows", &assured_rows);
}

}  // namespace rsm

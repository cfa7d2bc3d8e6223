// The bindings behind cycle/navigation/.
#include "boundary.hpp"
#include "cusum.hpp"
#include "imm.hpp"
#include "multilateration.hpp"

namespace rsm {
namespace {

using Indices = ArrayOf<Index>;

void require_within(const char* otherwise, const Indices& values, Index least, Index beyond) {
  for (Index i = 0; i < values.size(); ++i)
    require(least <= values.data()[i] && values.data()[i] < beyond, otherwise);
}

std::tuple<Array, Array, Array, Array> step_bank(
    const Array& states, const Array& covariances, const Array& weights, const Array& transitions,
    const Array& shifts, const Array& motion_noises, const Array& switching, const Array& decays,
    const Array& diffusions, const Indices& row_steps, const Indices& kinds, const Array& places,
    const Array& scales, const Array& designs, const Array& values, const Array& noises,
    const Indices& clones, const Indices& models, const ArrayOf<bool>& fused, const Array& gates,
    double widest, Index axes, double calm) {
  require_shape("states", states, {ANY, ANY, ANY});
  require_shape("shifts", shifts, {ANY, ANY, ANY});
  require_shape("steps", row_steps, {ANY});
  const Index filters = states.shape(0), modes = states.shape(1), n = states.shape(2);
  const Index steps = shifts.shape(0), motions = shifts.shape(1), k = shifts.shape(2);
  const Index rows = row_steps.size();
  require(modes > 0 && k <= n && 0 < axes && axes <= std::min<Index>(n, 3),
          "there must be a mode, and a state for each axis and each moving state");
  require_shape("covariances", covariances, {filters, modes, n, n});
  require_shape("weights", weights, {filters, modes});
  require_shape("transitions", transitions, {steps, motions, k, k});
  require_shape("the motion's noises", motion_noises, {steps, motions, modes, k, k});
  require_shape("switching", switching, {modes, modes});
  require_shape("decays", decays, {n});
  require_shape("diffusions", diffusions, {n});
  require_shape("kinds", kinds, {rows});
  require_shape("places", places, {rows, 3});
  require_shape("scales", scales, {rows});
  require_shape("designs", designs, {rows, n});
  require_shape("values", values, {rows});
  require_shape("noises", noises, {rows});
  require_shape("clones", clones, {rows});
  require_shape("models", models, {filters});
  require_shape("fused", fused, {rows, filters});
  require_shape("gates", gates, {rows, filters});
  require_within("a row follows no step", row_steps, 0, steps);
  require(std::is_sorted(row_steps.data(), row_steps.data() + rows), "the steps must ascend");
  require_within("a row is of no known kind", kinds, LINEAR, BEARING + 1);
  require_within("a row clones no state", clones, -1, n);
  require_within("a filter has no motion model", models, 0, motions);

  Array new_states({filters, modes, n}), new_covariances({filters, modes, n, n});
  Array new_weights({filters, modes}), innovations({rows, filters, Index(3)});
  Imm imm(modes, n, axes, calm);
  imm.states = new_states.mutable_data(), imm.covariances = new_covariances.mutable_data();
  imm.weights = new_weights.mutable_data();
  double* const innovation = innovations.mutable_data();
  std::fill_n(innovation, innovations.size(), 0.0);
  vectorised([&] {
    for (Index filter = 0; filter < filters; ++filter) {
      imm.mix(states.data() + filter * modes * n, covariances.data() + filter * modes * n * n,
              weights.data() + filter * modes, switching.data(), decays.data(), diffusions.data());
      for (Index step = 0, r = 0; step < steps; ++step) {
        const Index at = step * motions + models.data()[filter];
        imm.predict(k, transitions.data() + at * k * k, shifts.data() + at * k,
                    motion_noises.data() + at * modes * k * k);
        for (; r < rows && row_steps.data()[r] == step; ++r) {
          const Row row{kinds.data()[r],  places.data() + 3 * r, designs.data() + n * r,
                        scales.data()[r], values.data()[r],      noises.data()[r]};
          const Index cell = r * filters + filter, target = clones.data()[r];
          if (target >= 0)
            imm.clone(row, target);
          else
            imm.update(row, fused.data()[cell], gates.data()[cell], widest, innovation + 3 * cell);
        }
      }
      imm.states += modes * n, imm.covariances += modes * n * n, imm.weights += modes;
    }
  });
  return {new_states, new_covariances, new_weights, innovations};
}

Array add_to_cusums(const Array& sums, const Indices& rows, const Array& innovations,
                    const ArrayOf<bool>& passed, const Array& allowances,
                    const ArrayOf<bool>& fused, double threshold, double bias, double noise,
                    double outlier_odds) {
  require_shape("sums", sums, {ANY, TESTS, ANY});
  require_shape("rows", rows, {ANY});
  const Index channels = sums.shape(0), filters = sums.shape(2), count = rows.size();
  require_shape("innovations", innovations, {count, filters, 3});
  require_shape("passed", passed, {count, filters});
  require_shape("allowances", allowances, {count});
  require_shape("fused", fused, {channels, filters});
  require_within("a row is of no channel", rows, 0, channels);

  Array new_sums({channels, Index(TESTS), filters}, sums.data());
  const Cusum cusum(threshold, bias, noise, outlier_odds);
  for (Index r = 0; r < count; ++r) {
    const Index channel = rows.data()[r];
    cusum.add(filters, new_sums.mutable_data() + channel * TESTS * filters,
              innovations.data() + r * filters * 3, passed.data() + r * filters,
              fused.data() + channel * filters, allowances.data()[r]);
  }
  return new_sums;
}

std::pair<Array, Array> multilaterate_each(const Array& start, const Array& places,
                                           const Array& rises, const Array& lengths,
                                           const Array& variances, double damping, double tails,
                                           Index iterations) {
  require_shape("places", places, {ANY, ANY});
  const Index count = places.shape(0), axes = places.shape(1);
  require(axes <= 3 && iterations > 0, "there must be an iteration, and at most three axes");
  require_shape("start", start, {axes});
  require_shape("rises", rises, {count});
  require_shape("lengths", lengths, {ANY, count});
  require_shape("variances", variances, {ANY, lengths.shape(0), count});
  const Index levels = variances.shape(0), laws = lengths.shape(0);

  Array units({levels, laws, count, axes}), residuals({levels, laws, count});
  for (Index fix = 0; fix < levels * laws; ++fix)
    multilaterate({count, axes, places.data(), rises.data()}, start.data(),
                  lengths.data() + fix % laws * count, variances.data() + fix * count, damping,
                  tails, iterations, units.mutable_data() + fix * count * axes,
                  residuals.mutable_data() + fix * count);
  return {units, residuals};
}

}  // namespace

void bind_navigation(py::module_& module) {
  module.def("step_bank", &step_bank);
  module.def("add_to_cusums", &add_to_cusums);
  module.def("multilaterate", &multilaterate_each);
}

}  // namespace rsm

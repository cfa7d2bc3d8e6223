// The bindings behind objectives/.
#include <variant>

#include "boundary.hpp"
#include "greedy.hpp"
#include "owned_rows.hpp"
#include "swaps.hpp"

namespace rsm {
namespace {

constexpr double MAX_ENUMERATED = 1e8;  // places in all subsets together

template <int N>
void read_padded(const Array& square, double (&padded)[N][N]) {
  const Index size = square.shape(0);
  for (Index i = 0; i < size; ++i) std::copy_n(square.data() + i * size, size, padded[i]);
}

class Objective {
 public:
  Objective(py::object rows, const Array& root, const std::optional<Array>& price, double tie)
      : owner_(std::move(rows)), rows_(owner_.cast<const OwnedRows&>()), tie_(tie) {
    const int states = rows_.states;
    require_shape("root", root, {states, states});
    if (price) require_shape("price", *price, {states, states});
    if (states > 6)
      problem_.emplace<2>();
    else if (states > 4)
      problem_.emplace<1>();
    const auto fill = [&](auto& problem) {
      problem.rows = &rows_;
      read_padded(root, problem.root);
      problem.is_trace = price.has_value();
      if (!price) return;
      read_padded(*price, problem.price);
      transform_weight(problem.price, problem.root, problem.weight);
      for (int i = 0; i < states; ++i) problem.whole_weight += problem.weight[i][i];
    };
    std::visit(fill, problem_);
  }

  template <class Work>
  auto run(const Work& work) const {
    return std::visit(work, problem_);
  }

  bool has_unit_row_over(double limit) const {
    const auto search = [&](const auto& problem) {
      double sum = 0;
      for (const auto& row : problem.root)
        for (double value : row) sum += std::abs(value);
      if (sum * rows_.largest <= limit) return false;
      Sensor<std::extent_v<decltype(problem.root)>> sensor;
      for (Index element = 0; element < rows_.size; ++element) {
        problem.read_unit_rows(element, sensor);
        for (int row = 0; row < sensor.rows; ++row)
          for (double value : sensor.values[row])
            if (std::abs(value) > limit) return true;
      }
      return false;
    };
    return run(search);
  }

  std::pair<Array, double> fuse(const Elements& members, const Array& prior) const {
    check(members);
    require_shape("prior", prior, {rows_.states, rows_.states});
    Array posterior({rows_.states, rows_.states});
    double* out = posterior.mutable_data();
    const double gain =
        run([&](const auto& it) { return Fusion(it, members).gain(prior.data(), out); });
    return {posterior, members.empty() ? 0 : std::max(gain, 0.0)};
  }

  Array marginal_scores(const Elements& base) const {
    check(base);
    Array scores(rows_.size);
    double* out = scores.mutable_data();
    run([&](const auto& problem) { Fusion(problem, base).score_all(out); });
    return scores;
  }

  Elements pick_greedily(Index count, const Elements& excluded) const {
    check(excluded);
    require(count >= 0 && count <= rows_.size - Index(excluded.size()),
            "too few elements are left");
    return run([&](const auto& it) { return rsm::pick_greedily(it, count, excluded, tie_); });
  }

  Array gains(const ArrayOf<Index>& sets) const {
    require_shape("sets", sets, {ANY, ANY});
    Elements members;
    Subsets subsets;
    std::vector<int> places(rows_.size, -1);
    const Index* element = sets.data();
    for (Index set = 0, count = sets.shape(0), width = sets.shape(1); set < count; ++set) {
      for (Index at = 0; at < width; ++at, ++element) {
        require_element(*element, rows_.size);
        if (places[*element] < 0) {
          places[*element] = int(members.size());
          members.push_back(*element);
        }
        subsets.places.push_back(places[*element]);
      }
      subsets.close_subset();
    }
    return gains_of(members, subsets);
  }

  Array subset_gains(const ArrayOf<Index>& members, const ArrayOf<bool>& kept) const {
    return gains_of(elements_of(members), subsets_of(kept, members));
  }

  Array extended_subset_gains(const ArrayOf<Index>& members, const ArrayOf<bool>& kept,
                              const ArrayOf<Index>& candidates) const {
    const Elements newcomers = elements_of(candidates);
    const Subsets subsets = subsets_of(kept, members);
    const Index width = Index(newcomers.size());
    Array table({subsets.count(), width});
    double* out = table.mutable_data();
    const Elements elements = elements_of(members);
    run([&](const auto& problem) {
      const auto sensors = unit_rows_of(problem, newcomers);
      Members(problem, elements).each(subsets, [&](Index first, int count, const auto& outcomes) {
        Lanes scores;
        for (Index at = 0; at < width; ++at) {
          vectorised([&] { outcomes.extend(problem, sensors[at], scores); });
          for (int lane = 0; lane < count; ++lane)
            out[(first + lane) * width + at] = problem.gain_of(scores[lane]);
        }
      });
    });
    return table;
  }

  Array subset_variances(const ArrayOf<Index>& members, const ArrayOf<bool>& kept,
                         const Array& price) const {
    require_shape("price", price, {rows_.states, rows_.states});
    const Elements elements = elements_of(members);
    const Subsets subsets = subsets_of(kept, members);
    Array variances(subsets.count());
    double* out = variances.mutable_data();
    run([&](const auto& problem) {
      decltype(problem.weight) padded = {}, weight;
      read_padded(price, padded);
      transform_weight(padded, problem.root, weight);
      Members(problem, elements).each(subsets, [&](Index first, int count, const auto& outcomes) {
        Lanes variance;
        outcomes.weigh(weight, variance);
        for (int lane = 0; lane < count; ++lane) out[first + lane] = variance[lane];
      });
    });
    return variances;
  }

  std::pair<double, Elements> worst_case(const Elements& chosen, int beta) const {
    check_removals(chosen, beta);
    const auto subsets = Combinations::of(int(chosen.size()), int(chosen.size()) - beta);
    Index worst = 0;
    const double gain = run([&](const auto& problem) {
      const std::vector<double> scores = Members(problem, chosen).scores(*subsets);
      const double least = *std::min_element(scores.begin(), scores.end());
      const double gain = problem.gain_of(least);
      const double tied = std::max(least, problem.score_of(gain + tie_ * std::abs(gain)));
      while (scores[worst] > tied) ++worst;
      return gain;
    });
    Elements removed;
    for (int place = 0; place < int(chosen.size()); ++place)
      if (!std::binary_search(subsets->begin(worst), subsets->end(worst), place))
        removed.push_back(chosen[place]);
    return {gain, removed};
  }

  Swap best_swap(const Elements& chosen, int beta, const ArrayOf<Index>& candidates, double floor,
                 double tie) const {
    const Elements newcomers = check_swaps(chosen, beta, candidates);
    return run(
        [&](const auto& it) { return rsm::best_swap(it, chosen, beta, newcomers, floor, tie); });
  }

  Swap calmest_swap(const Elements& chosen, int beta, const ArrayOf<Index>& candidates,
                    double floor, double usual, double tie) const {
    const Elements newcomers = check_swaps(chosen, beta, candidates);
    return run([&](const auto& problem) {
      return rsm::calmest_swap(problem, chosen, beta, newcomers, floor, usual, tie);
    });
  }

 private:
  void check(const Elements& elements) const {
    for (Index element : elements) require_element(element, rows_.size);
  }

  void check_removals(const Elements& chosen, int beta) const {
    check(chosen);
    const int count = int(chosen.size());
    require(beta >= 0 && beta <= count, "beta must be from 0 to the number that are chosen");
    double places = count - beta;
    for (int lost = 0; lost < beta; ++lost) places *= double(count - lost) / (lost + 1);
    require(places <= MAX_ENUMERATED, "the removals are too many to list");
  }

  // The candidates that are not chosen yet.
  Elements check_swaps(const Elements& chosen, int beta, const ArrayOf<Index>& candidates) const {
    check_removals(chosen, beta);
    check_removals(chosen, beta + 1);
    Elements newcomers = elements_of(candidates);
    for (Index element : chosen)
      newcomers.erase(std::remove(newcomers.begin(), newcomers.end(), element), newcomers.end());
    return newcomers;
  }

  Elements elements_of(const ArrayOf<Index>& array) const {
    require_shape("a list of elements", array, {ANY});
    Elements elements(array.data(), array.data() + array.size());
    check(elements);
    return elements;
  }

  static Subsets subsets_of(const ArrayOf<bool>& kept, const py::array& members) {
    require_shape("kept", kept, {ANY, members.size()});
    Subsets subsets;
    subsets.places.resize(kept.size());
    const auto* is_kept = reinterpret_cast<const unsigned char*>(kept.data());
    Index filled = 0;
    for (Index row = 0, count = kept.shape(0), width = kept.shape(1); row < count; ++row) {
      for (int place = 0; place < width; ++place) {
        subsets.places[filled] = place;
        filled += *is_kept++ != 0;
      }
      subsets.ends.push_back(filled);
    }
    return subsets;
  }

  Array gains_of(const Elements& members, const Subsets& subsets) const {
    Array gains(subsets.count());
    double* out = gains.mutable_data();
    run([&](const auto& problem) {
      const std::vector<double> scores = Members(problem, members).scores(subsets);
      for (Index at = 0; at < subsets.count(); ++at)
        out[at] = subsets.begin(at) == subsets.end(at) ? 0 : problem.gain_of(scores[at]);
    });
    return gains;
  }

  py::object owner_;
  const Rows& rows_;
  double tie_;
  std::variant<Problem<4>, Problem<6>, Problem<MAX_STATES>> problem_;
};

}  // namespace

void bind_objective(py::module_& module) {
  module.attr("MAX_STATES") = MAX_STATES;
  module.attr("MAX_ROWS") = MAX_ROWS;
  py::class_<OwnedRows>(module, "Rows")
      .def(py::init<OwnedRows::Blocks, int>())
      .def_readonly("blocks", &OwnedRows::given)
      .def_readonly("size", &OwnedRows::size)
      .def_readonly("states", &OwnedRows::states);
  py::class_<Objective>(module, "Objective")
      .def(py::init<py::object, const Array&, const std::optional<Array>&, double>())
      .def("has_unit_row_over", &Objective::has_unit_row_over)
      .def("fuse", &Objective::fuse)
      .def("marginal_scores", &Objective::marginal_scores)
      .def("pick_greedily", &Objective::pick_greedily)
      .def("gains", &Objective::gains)
      .def("subset_gains", &Objective::subset_gains)
      .def("extended_subset_gains", &Objective::extended_subset_gains)
      .def("subset_variances", &Objective::subset_variances)
      .def("worst_case", &Objective::worst_case)
      .def("best_swap", &Objective::best_swap)
      .def("calmest_swap", &Objective::calmest_swap);
  bind_planning(module);
}

}  // namespace rsm

// Every sensor's delivery, stepped by one call. cycle/filtering/forecaster.py is the reference.
#include "delivery.hpp"

#include <unordered_map>
#include <utility>

#include "boundary.hpp"

namespace rsm {
namespace {

// One beyond 64 bits, such as a timeout that stands for never, need not be exact.
Time time_of(py::handle nanoseconds) {
  require(PyIndex_Check(nanoseconds.ptr()), "a time must be a whole number of nanoseconds");
  int overflow = 0;
  const long long time = PyLong_AsLongLongAndOverflow(nanoseconds.ptr(), &overflow);
  if (PyErr_Occurred()) throw py::error_already_set();
  return overflow ? Time(std::clamp(nanoseconds.cast<double>(), -1e20, 1e20)) : time;
}

class Deliveries {
 public:
  Deliveries(py::handle cycle, bool learns) : cycle_(time_of(cycle)), learns_(learns) {
    require(cycle_ > 1, "a cycle must last for more than a nanosecond");
    const py::module_ prospects = py::module_::import("rsm_scheduler.cycle.prospects");
    prospect_ = prospects.attr("Prospect");
    for (const char* status :
         {"DEPENDABLE", "NOT_DUE", "LATE", "LOSSY", "UNPROVEN", "SILENT", "COLD", "IRREGULAR"})
      statuses_.push_back(prospects.attr("Status").attr(status));
  }

  void add(const py::str& name, py::handle period, py::handle timeout, py::handle warmup) {
    require(time_of(period) >= 0 && time_of(timeout) >= 0 && time_of(warmup) >= 0,
            "a period, a timeout or a warm-up cannot be negative");
    const Delivery delivery(cycle_, time_of(period), time_of(timeout), time_of(warmup));
    all_.emplace(name, Watched{name, delivery});
  }

  void forget(const std::string& name) {
    all_.erase(name);
    changing_.erase(std::remove(changing_.begin(), changing_.end(), name), changing_.end());
  }

  void restart_timeout(py::handle name) { find(name).delivery.unanswered = 0; }

  py::tuple follow(py::handle from, py::handle to, const py::iterable& active, py::handle asked,
                   const py::dict& heard, const py::dict& stamps) {
    const Time start = time_of(from), end = time_of(to);
    for (const py::handle name : active) wake(name).asked = time_of(asked);
    for (const auto& [name, problem] : heard) {
      const auto text = problem.cast<std::string>();
      wake(name).said = text.empty()       ? Said::SAMPLE
                        : text == "no_fix" ? Said::NO_FIX
                                           : Said::NO_RETURN;
    }
    for (const auto& [name, times] : stamps) {
      std::vector<Time>& sorted = wake(name).stamps;
      for (const py::handle time : times) sorted.push_back(time_of(time));
      std::sort(sorted.begin(), sorted.end());
    }
    py::set failed;
    py::list unavailable;
    for (const std::string& name : changing_) {
      Watched& it = all_.at(name);
      if (it.delivery.listen(start, end, it.asked, it.said)) failed.add(it.name);
      if (learns_) it.delivery.learn(start, end, it.stamps);
      if (it.delivery.is_unavailable()) unavailable.append(it.name);
      it.asked.reset(), it.said = Said::NOTHING, it.stamps.clear();
    }
    return py::make_tuple(failed, unavailable);
  }

  py::dict foresee(py::handle from, py::handle to) {
    const Time start = time_of(from), end = time_of(to);
    py::dict prospects;
    for (const std::string& name : changing_) {
      Watched& it = all_.at(name);
      if (!it.delivery.cadence.beat) continue;
      const Prospect p = it.delivery.foresee(start, end);
      prospects[it.name] = new_tuple_(
          prospect_, py::make_tuple(statuses_[p.status], p.chance, p.samples, p.age, p.sure_samples,
                                    p.sure_age, p.period, p.answer_rate, p.doubtful));
    }
    const auto comes_to_rest = [&](const std::string& name) {
      Watched& it = all_.at(name);
      return it.is_at_rest = it.delivery.is_at_rest();
    };
    changing_.erase(std::remove_if(changing_.begin(), changing_.end(), comes_to_rest),
                    changing_.end());
    return prospects;
  }

 private:
  struct Watched {
    py::str name;
    Delivery delivery;
    bool is_at_rest = true;
    // Of the cycle that is being taken in.
    std::optional<Time> asked{};
    Said said = Said::NOTHING;
    std::vector<Time> stamps{};
  };

  Watched& find(py::handle name) {
    const auto found = all_.find(py::str(name));
    if (found == all_.end()) throw py::key_error(py::str(name));
    return found->second;
  }

  Watched& wake(py::handle name) {
    Watched& it = find(name);
    if (std::exchange(it.is_at_rest, false)) changing_.push_back(it.name);
    return it;
  }

  Time cycle_;
  bool learns_;
  // A named tuple's own constructor is written in Python.
  py::object prospect_, new_tuple_ = py::type::of(py::tuple()).attr("__new__");
  std::vector<py::object> statuses_;
  std::unordered_map<std::string, Watched> all_;
  std::vector<std::string> changing_;
};

py::list forecast_columns(const py::dict& prospects) {
  constexpr Index NUMBERS = 7;  // between a prospect's status and whether it is doubtful
  const Index size = prospects.size();
  std::vector<double> table(NUMBERS * size);
  py::list names, statuses, doubtful, columns;
  Index row = 0;
  for (const auto& [name, given] : prospects) {
    const auto prospect = given.cast<py::tuple>();
    require(prospect.size() == NUMBERS + 2, "a prospect must have 9 fields");
    names.append(name);
    statuses.append(prospect[0]);
    for (Index column = 0; column < NUMBERS; ++column)
      table.at(column * size + row) = prospect[column + 1].cast<double>();
    if (prospect[NUMBERS + 1].cast<bool>()) doubtful.append(name);
    ++row;
  }
  columns.append(py::tuple(names));
  columns.append(py::tuple(statuses));
  for (Index column = 0; column < NUMBERS; ++column) {
    Array numbers(size);
    std::copy_n(table.begin() + column * size, size, numbers.mutable_data());
    columns.append(numbers);
  }
  columns.append(py::tuple(doubtful));
  return columns;
}

}  // namespace

void bind_delivery(py::module_& module) {
  module.def("forecast_columns", &forecast_columns);
  py::class_<Deliveries>(module, "Deliveries")
      .def(py::init<py::handle, bool>())
      .def("__deepcopy__", [](const Deliveries& self, py::handle) { return self; })
      .def("add", &Deliveries::add)
      .def("forget", &Deliveries::forget)
      .def("restart_timeout", &Deliveries::restart_timeout)
      .def("follow", &Deliveries::follow)
      .def("foresee", &Deliveries::foresee);
}

}  // namespace rsm

// A Reading of cycle/readings.py, and its sensor's Form of cycle/form.py.
#pragma once

#include <array>

#include "fields.hpp"
#include "linalg.hpp"

namespace rsm {

enum Kind : Index { LINEAR, RANGE, BEARING, MODELLED };
constexpr Index MOST_AXES = 12;  // of one sensor
constexpr double NEAREST = 1e-6, TURN = 6.283185307179586, SECOND = 1e9;
using Time = std::int64_t;

// Looking an attribute up by an interned name is several times quicker.
#define ATTRIBUTE(holder, name)                                      \
  [](py::handle owner) -> py::object {                               \
    static const py::handle key = PyUnicode_InternFromString(#name); \
    return owner.attr(key);                                          \
  }(holder)

// W with W covariance Wᵀ = I, row by row.
struct Whitener {
  double values[MOST_AXES * MOST_AXES];

  Whitener(Index size, const double* covariance) {
    double root[MOST_AXES * MOST_AXES];
    std::fill_n(root, size * size, 0.0), std::fill_n(values, size * size, 0.0);
    require(cholesky(size, covariance, root), "a covariance must be positive definite");
    invert_lower(size, root, values);
  }
};

struct Form {
  Index kind, rows;
  std::array<double, 3> place;
  py::object matrix_owner, covariance_owner;
  const double *matrix = nullptr, *covariance;
  std::vector<Index> angles;
  double slow_share;
  bool is_differential;

  Form(py::handle form, Index axes) {
    Fields fields("a form", form, 7);
    kind = fields.next<Index>();
    require(LINEAR <= kind && kind <= MODELLED, "a sensor is of no known kind");
    place = fields.next<std::array<double, 3>>();
    const py::handle given = fields.next();
    const Array noise = fields.next("a sensor's covariance", {ANY, ANY});
    rows = side_of("a sensor's covariance", noise);
    require(0 < rows && rows <= (is_curved() ? 1 : MOST_AXES),
            "a sensor has too many rows, or none");
    covariance_owner = noise, covariance = noise.data();
    if (kind == LINEAR) {
      const Array checked = Fields::checked("a sensor's matrix", given, {rows, 2 * axes});
      matrix_owner = checked, matrix = checked.data();
    }
    angles = fields.next<std::vector<Index>>();
    slow_share = fields.next<double>();
    is_differential = fields.next<bool>();
  }

  bool is_curved() const { return kind == RANGE || kind == BEARING; }
};

struct Reading {
  py::object spec;
  Form form;
  Time time;
  double value[MOST_AXES], lever[3] = {};
  py::object stated_owner;
  const double* covariance;  // as it states, or else as configured

  Reading(py::handle reading, Index axes)
      : spec(ATTRIBUTE(reading, spec)),
        form(ATTRIBUTE(spec, form), axes),
        time(ATTRIBUTE(reading, time).cast<Time>()),
        covariance(form.covariance) {
    const Index rows = form.rows;
    const Array values = Fields::checked("a value", ATTRIBUTE(reading, value), {rows});
    std::copy_n(values.data(), rows, value);
    const Array arm = Fields::checked("a lever", ATTRIBUTE(reading, lever), {ANY});
    require(arm.size() <= axes, "a lever has too many axes");
    std::copy_n(arm.data(), arm.size(), lever);
    if (const py::object given = ATTRIBUTE(reading, covariance); !given.is_none()) {
      const Array stated = Fields::checked("a stated covariance", given, {rows, rows});
      stated_owner = stated, covariance = stated.data();
    }
  }

  // Writes (rows, 2 × axes), at a state of position and velocity.
  void write_jacobian(const Array& state, double* jacobian) const {
    const Index size = state.size(), axes = size / 2;
    if (form.kind == MODELLED) {
      const py::object found = spec.attr("model").attr("jacobian")(state);
      std::copy_n(Fields::checked("a Jacobian", found, {form.rows, size}).data(), form.rows * size,
                  jacobian);
      return;
    }
    if (form.kind == LINEAR) return void(std::copy_n(form.matrix, form.rows * size, jacobian));
    double offset[3];
    for (Index i = 0; i < 3; ++i) offset[i] = (i < axes ? state.data()[i] : 0.0) - form.place[i];
    std::fill_n(jacobian, size, 0.0);
    if (form.kind == RANGE)
      return add_scaled(axes, 1 / std::max(std::sqrt(dot(3, offset, offset)), NEAREST), offset,
                        jacobian);
    const double squared = std::max(dot(2, offset, offset), NEAREST * NEAREST);
    jacobian[0] = -offset[1] / squared, jacobian[1] = offset[0] / squared;
  }
};

inline void require_axes(Index axes) {
  require(axes == 2 || axes == 3, "there must be 2 or 3 axes");
}

// Of a state of position and velocity.
inline Index axes_of(const Array& state) {
  require_shape("the state", state, {state.size() / 2 * 2});
  require_axes(state.size() / 2);
  return state.size() / 2;
}

inline std::vector<Reading> readings_of(py::handle sequence, Index axes) {
  std::vector<Reading> readings;
  readings.reserve(py::len(sequence));
  for (py::handle reading : sequence) readings.emplace_back(reading, axes);
  return readings;
}

// The first of an offset's states, from a slice of `rows` states. It is −1 for None.
inline Index first_offset(py::handle slice, Index rows, Index size) {
  if (slice.is_none()) return -1;
  const Index first = ATTRIBUTE(slice, start).cast<Index>();
  require(0 <= first && first <= size - rows, "an offset has no state");
  return first;
}

}  // namespace rsm

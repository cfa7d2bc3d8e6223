// Checks of what Python passes in. Nothing behind the bindings checks a shape or an index.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <string>

#include "lanes.hpp"

namespace rsm {

namespace py = pybind11;

template <class Value>
using ArrayOf = py::array_t<Value, py::array::c_style | py::array::forcecast>;
using Array = ArrayOf<double>;

constexpr Index ANY = -1;

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw py::value_error(otherwise);
}

inline void require_shape(const char* name, const py::array& array,
                          std::initializer_list<Index> shape) {
  bool fits = array.ndim() == Index(shape.size());
  for (Index axis = 0; fits && axis < array.ndim(); ++axis)
    fits = shape.begin()[axis] == ANY || shape.begin()[axis] == array.shape(axis);
  if (fits) return;
  std::string wanted;
  for (Index length : shape)
    wanted += (wanted.empty() ? "" : ", ") + (length == ANY ? "any" : std::to_string(length));
  throw py::value_error(std::string(name) + " must have the shape (" + wanted + "), not " +
                        std::string(py::str(array.attr("shape"))));
}

inline Index side_of(const char* name, const py::array& square) {
  require_shape(name, square, {ANY, ANY});
  require_shape(name, square, {square.shape(0), square.shape(0)});
  return square.shape(0);
}

inline void require_element(Index element, Index size) {
  if (element < 0 || element >= size)
    throw py::index_error("there is no element " + std::to_string(element) + " among " +
                          std::to_string(size));
}

void bind_objective(py::module_& module);
void bind_estimation(py::module_& module);
void bind_navigation(py::module_& module);
void bind_errors(py::module_& module);
void bind_integrity(py::module_& module);

}  // namespace rsm

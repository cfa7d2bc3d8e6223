// Reads Python's tuples, with the checks of boundary.hpp.
#pragma once

#include "boundary.hpp"

namespace rsm {

using Indices = ArrayOf<std::int64_t>;
using Mask = ArrayOf<bool>;

// A tuple's fields, one after the other.
class Fields {
 public:
  Fields(const char* name, py::handle tuple, Index count) : tuple_(tuple) {
    if (!py::isinstance<py::tuple>(tuple) || PyTuple_GET_SIZE(tuple.ptr()) != count)
      throw py::value_error(std::string(name) + " must be a tuple of " + std::to_string(count));
  }

  py::handle next() { return PyTuple_GET_ITEM(tuple_.ptr(), taken_++); }

  template <class Value>
  Value next() {
    return next().cast<Value>();
  }

  template <class Values = Array>
  Values next(const char* name, std::initializer_list<Index> shape) {
    return checked<Values>(name, next(), shape);
  }

  template <class Values = Array>
  static Values checked(const char* name, py::handle given, std::initializer_list<Index> shape) {
    // Converting is slow, even where there is nothing to convert.
    Values values = Values::check_(given) ? py::reinterpret_borrow<Values>(given)
                                          : Values(py::reinterpret_borrow<py::object>(given));
    require_shape(name, values, shape);
    return values;
  }

 private:
  py::handle tuple_;
  Index taken_ = 0;
};

template <class Values>
Values copy_of(const Values& values) {
  Values copy(std::vector<py::ssize_t>(values.shape(), values.shape() + values.ndim()));
  std::copy_n(values.data(), values.size(), copy.mutable_data());
  return copy;
}

inline void require_rows(const std::vector<Index>& rows, Index count, Index channels) {
  require(Index(rows.size()) == count, "each measurement must have a row");
  for (Index row : rows) require(0 <= row && row < channels, "a row is of no channel");
}

}  // namespace rsm

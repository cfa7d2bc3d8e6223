// The Bank of cycle/navigation/imm.py.
#pragma once

#include "fields.hpp"

namespace rsm {

struct Bank {
  Array states, covariances, weights;

  explicit Bank(py::handle given) : Bank(Fields("the bank", given, 3)) {}
  Bank(Index filters, Index modes, Index size)
      : states({filters, modes, size}),
        covariances({filters, modes, size, size}),
        weights({filters, modes}) {}

  Index filters() const { return states.shape(0); }
  Index modes() const { return states.shape(1); }
  Index size() const { return states.shape(2); }

 private:
  explicit Bank(Fields fields)
      : states(fields.next("states", {ANY, ANY, ANY})),
        covariances(fields.next("covariances", {filters(), modes(), size(), size()})),
        weights(fields.next("weights", {filters(), modes()})) {}
};

}  // namespace rsm

// The sensors' rows as Python gives them, checked once and then kept alive.
#pragma once

#include "boundary.hpp"
#include "problem.hpp"

namespace rsm {

struct OwnedRows : Rows {
  using Blocks = std::vector<std::pair<ArrayOf<Index>, Array>>;  // members and rows
  Blocks given;

  OwnedRows(Blocks arrays, int state_count) : given(std::move(arrays)) {
    states = state_count;
    require(states >= 1 && states <= MAX_STATES, "the states must number 1 to MAX_STATES");
    for (const auto& [members, values] : given) {
      require_shape("a block's members", members, {ANY});
      require_shape("a block's rows", values, {ANY, states, members.size()});
      require(values.shape(0) >= 1 && values.shape(0) <= MAX_ROWS,
              "rows must number 1 to MAX_ROWS");
      blocks.push_back({values.data(), int(values.shape(0)), members.size(), size});
      size += members.size();
      for (const double *value = values.data(), *end = value + values.size(); value != end; ++value)
        largest = std::max(largest, std::abs(*value));
    }
    positions.assign(size, -1);
    Index position = 0;
    for (const auto& block : given)
      for (Index at = 0, count = block.first.size(); at < count; ++at) {
        const Index element = block.first.data()[at];
        require_element(element, size);
        require(positions[element] < 0, "an element is in the blocks twice");
        positions[element] = position++;
      }
    if (std::is_sorted(positions.begin(), positions.end())) positions.clear();
  }
};

void bind_planning(py::module_& module);

}  // namespace rsm

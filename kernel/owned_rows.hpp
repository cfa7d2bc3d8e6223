// The sensors' rows as Python gives them, checked once and then kept alive.
#pragma once

#include "boundary.hpp"
#include "linalg.hpp"
#include "problem.hpp"

namespace rsm {

struct OwnedRows : Rows {
  std::vector<Array> arrays;

  OwnedRows(const std::vector<std::pair<ArrayOf<Index>, Array>>& given, int state_count) {
    states = state_count;
    require(states >= 1 && states <= MAX_STATES, "the states must number 1 to MAX_STATES");
    for (const auto& [members, values] : given) {
      require_shape("a block's members", members, {ANY});
      require_shape("a block's rows", values, {ANY, states, members.size()});
      require(values.shape(0) >= 1 && values.shape(0) <= MAX_ROWS,
              "rows must number 1 to MAX_ROWS");
      blocks.push_back({values.data(), int(values.shape(0)), members.size(), size});
      arrays.push_back(values);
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

  // Each element's trace(H P Hᵀ), for each P.
  Array variances(const Array& covariances) const {
    require_shape("covariances", covariances, {ANY, states, states});
    const Index count = covariances.shape(0);
    Array table({count, size});
    double *out = table.mutable_data(), row[MAX_STATES];
    std::fill_n(out, count * size, 0.0);
    for (Index element = 0; element < size; ++element) {
      auto [block, value] = find(element);
      for (int left = block->rows; left > 0; --left) {
        for (int i = 0; i < states; ++i, value += block->count) row[i] = *value;
        for (Index number = 0; number < count; ++number)
          for (int i = 0; i < states; ++i)
            out[number * size + element] +=
                row[i] * dot(states, covariances.data() + (number * states + i) * states, row);
      }
    }
    return table;
  }
};

}  // namespace rsm

// rsm_scheduler._kernel. Its stub, _kernel.pyi, says what each function does.
#include "boundary.hpp"

PYBIND11_MODULE(_kernel, module) {
  rsm::bind_objective(module);
  rsm::bind_estimation(module);
  rsm::bind_navigation(module);
  rsm::bind_errors(module);
  rsm::bind_integrity(module);
}

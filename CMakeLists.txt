cmake_minimum_required(VERSION 3.16)
project(rsm_scheduler)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Activation.msg
  msg/Certificate.msg
  msg/CycleInputs.msg
  msg/DeliveryForecast.msg
  msg/FilterReport.msg
  msg/Integrity.msg
  msg/Measurements.msg
  msg/Sample.msg
  msg/SensorDescription.msg
  msg/SensorFailures.msg
  msg/SensorHealth.msg
  msg/SubFilters.msg
  msg/VehicleState.msg
  DEPENDENCIES std_msgs
)

# CMake refuses to export an include folder under the sources, which is where numpy's is when the
# virtual environment lives in the checkout. Only this build needs those folders.
set(bindings ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${bindings})
  get_target_property(includes ${bindings} INTERFACE_INCLUDE_DIRECTORIES)
  if(includes)
    list(TRANSFORM includes REPLACE "^(/.+)" "$<BUILD_INTERFACE:\\1>")
    set_target_properties(${bindings} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
  endif()
endif()

# ament_python_install_package would collide with the generated messages, which share the
# package's name, so the sources are installed beside them.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)

# The generator installs an empty __init__.py of its own. Giving it our text makes the result the
# same whichever of the two is installed last.
configure_file(${PROJECT_NAME}/__init__.py rosidl_generator_py/${PROJECT_NAME}/__init__.py COPYONLY)

# The kernel is optimised whatever the build type, since colcon's default is none.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development)
execute_process(COMMAND ${Python3_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_from_pip OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.9 REQUIRED HINTS ${pybind11_from_pip})
file(GLOB kernel_sources CONFIGURE_DEPENDS kernel/*.cpp)
pybind11_add_module(_kernel NO_EXTRAS ${kernel_sources})
target_compile_features(_kernel PRIVATE cxx_std_17)
target_compile_definitions(_kernel PRIVATE NDEBUG)
target_compile_options(_kernel PRIVATE -O2 -ffp-contract=fast -fno-math-errno -Wall -Wextra -Wno-psabi)
install(TARGETS _kernel DESTINATION ${python_dir}/${PROJECT_NAME})

function(install_executable name module)
  configure_file(cmake/executable.py.in executables/${name} @ONLY)
  foreach(destination ${ARGN})
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
  endforeach()
endfunction()

install_executable(rsm cli.main bin lib/${PROJECT_NAME})
foreach(node scheduler filter composed uav wsn monitor)
  install_executable(${node}_node ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 900)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

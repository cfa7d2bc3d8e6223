# Sourced by the other tools: decides which ROS to use and where its build lives.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

if [ -n "${DISTRO:-}" ] || [ -z "${ROS_DISTRO:-}" ] || [ -z "${AMENT_PREFIX_PATH:-}" ]; then
  wheels=${DISTRO:-jazzy}
  workspace=$root/.build/$wheels
  # Nothing of another ROS may leak into the wheels' processes.
  unset PYTHONPATH LD_LIBRARY_PATH COLCON_PREFIX_PATH ROS_DISTRO RMW_IMPLEMENTATION
  export DISTRO=$wheels AMENT_PREFIX_PATH=$workspace/venv CMAKE_PREFIX_PATH=$workspace/venv
else
  wheels=
  workspace=$root/.build/system-$ROS_DISTRO
fi
venv=$workspace/venv

# The wheels set their library path once per process tree, and mark that with this variable.
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE

fail() {
  echo "error: $*" >&2
  exit 2
}

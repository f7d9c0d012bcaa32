#!/usr/bin/env bash
# Usage: setup_venv.sh FOLDER run|develop|bare
# Installs this checkout into a virtual environment, on top of the sourced ROS 2 if there is one
# and on ROS 2's PyPI wheels otherwise. `develop` adds what the tests and checks need to `run`.
# `bare` installs only what rosdep would for package.xml, in Humble's versions, and not the checkout.
set -euo pipefail
venv=$1 stage=$2 wheels=${ROS_WHEELS:-kilted}
root=$(cd "$(dirname "$0")/.." && pwd)

install() { "$venv/bin/python" -m pip install --quiet "$@"; }
generate() { "$venv/bin/python" "$root/tools/generate_interfaces.py" "$@"; }
on_wheels() { grep -q 'include-system-site-packages = false' "$venv/pyvenv.cfg"; }

install_ros_wheels() {
  local prefix names=(
    rclpy rmw-fastrtps-cpp {sensor,nav,geometry,diagnostic,rosgraph}-msgs std-srvs
    rosidl-{default,core}-generators ament-{package,cmake,cmake-include-directories}
  )
  case $wheels in
    kilted) prefix=ros- names+=(ament-cmake-ros-core) ;;
    jazzy)
      prefix=ros-jazzy-
      names+=(ament-cmake-{ros,gmock,gtest,pytest} {python,fastrtps}-cmake-module)
      ;;
    *) echo "ROS_WHEELS is '$wheels'; give kilted or jazzy" >&2 && exit 2 ;;
  esac
  if [ "$(uname -sm)" != "Linux x86_64" ]; then
    echo "ROS 2 has wheels for Linux on x86_64 only: source a ROS 2 install first" >&2 && exit 2
  fi
  install catkin-pkg "${names[@]/#/$prefix}"
  generate tf2_msgs
}

echo "Setting up $venv to $stage"
colcon=(colcon-{core,ros,bash,test-result,package-selection,output})
if [ "$stage" = bare ]; then
  "${PYTHON:-python3}" -m venv "$venv"
  export PIP_CONSTRAINT=$root/tools/humble.txt
  keys=$(sed -n 's|.*_depend>python3-\(.*\)<.*|\1|p' "$root/package.xml" | grep -v -- '-pip$')
  # shellcheck disable=SC2086 # one word for each key
  install ${keys/yaml/pyyaml} 'pytest==6.2.*' pytest-xdist "${colcon[@]}"
  install_ros_wheels
elif [ "$stage" = develop ]; then
  install 'pytest<9' pytest-xdist hypothesis ruff mypy types-PyYAML types-tqdm
  if on_wheels; then
    install "${colcon[@]}"
    generate geographic_msgs robot_localization
  fi
else
  if [ -n "${ROS_DISTRO:-}" ] && "${PYTHON:-python3}" -c 'import rclpy'; then
    "${PYTHON:-python3}" -m venv --system-site-packages "$venv"
    # Ubuntu 22.04's pip builds with the system's setuptools, which puts the scripts outside bin.
    install --upgrade pip
    # ROS's compiled messages are tied to the NumPy they were built with.
    install "numpy==$("$venv/bin/python" -c 'import numpy; print(numpy.__version__)')" -e "$root"
  else
    "${PYTHON:-python3}" -m venv "$venv"
    install -e "$root"
    install_ros_wheels
  fi
fi

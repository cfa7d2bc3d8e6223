"""For `pip install`, without ROS. colcon builds the package through CMakeLists.txt."""

from setuptools import setup

setup()

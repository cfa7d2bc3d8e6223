"""For `pip install`, without ROS. colcon builds the package through CMakeLists.txt."""

from pathlib import Path

import pybind11
from setuptools import Extension, setup

kernel = Extension(
    "rsm_scheduler._kernel",
    sources=sorted(map(str, Path("kernel").glob("*.cpp"))),
    depends=sorted(map(str, Path("kernel").glob("*.hpp"))),
    include_dirs=[pybind11.get_include()],
    extra_compile_args=[
        *("-std=c++17", "-O2", "-g0", "-ffp-contract=fast", "-fno-math-errno"),
        *("-fvisibility=hidden", "-Wno-psabi"),
    ],
    language="c++",
    optional=True,  # Without a compiler, numpy does its work.
)

setup(ext_modules=[kernel])

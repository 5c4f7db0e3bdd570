# Eigen's headers, for its AMD ordering: from the cmeel-eigen package, or else from the system.
find_package(Python QUIET COMPONENTS Interpreter)
if(Python_FOUND)
  execute_process(
    COMMAND ${Python_EXECUTABLE} -c
      "import sys; print(*(p + '/cmeel.prefix/include' for p in sys.path), sep=';', end='')"
    OUTPUT_VARIABLE package_includes)
endif()
find_path(EIGEN_INCLUDE_DIR Eigen/OrderingMethods HINTS ${package_includes} PATH_SUFFIXES eigen3)
if(NOT EIGEN_INCLUDE_DIR)
  message(FATAL_ERROR "Eigen 3 was not found. Install it (Debian: libeigen3-dev, pip: cmeel-eigen), "
    "or set EIGEN_INCLUDE_DIR.")
endif()

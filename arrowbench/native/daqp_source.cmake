# Sets `daqp` to the folder with DAQP's source, or to nothing if there is none, and `daqp_version`.
set(DAQP_SOURCE "" CACHE PATH "DAQP's unpacked source distribution, in place of a download")

# The version is that of the wheel which gives DAQP's time from Python. The hash goes with it.
file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/../../pyproject.toml daqp_line REGEX "\"daqp==")
string(REGEX MATCH "[0-9.]+" daqp_version "${daqp_line}")
set(daqp_sha256 2f27baf18d2acca14186498e651b34e0bed455627e777d3fd8ba655e7e40f920)

if(DAQP_SOURCE)
  set(daqp ${DAQP_SOURCE})
  if(EXISTS ${daqp}/PKG-INFO)
    file(STRINGS ${daqp}/PKG-INFO given REGEX "^Version: " LIMIT_COUNT 1)
  endif()
  if(NOT given STREQUAL "Version: ${daqp_version}" OR NOT EXISTS ${daqp}/csrc/include/api.h)
    message(FATAL_ERROR
      "DAQP_SOURCE: ${daqp} is not the unpacked source distribution of DAQP ${daqp_version}.")
  endif()
  return()
endif()

set(daqp ${CMAKE_CURRENT_BINARY_DIR}/daqp-${daqp_version})
if(NOT EXISTS ${daqp}.tar.gz)
  if(NOT Python_EXECUTABLE)
    find_package(Python REQUIRED COMPONENTS Interpreter)
  endif()
  # pip runs an archive's setup.py, so it must be the first to check the hash.
  file(WRITE ${daqp}.txt "daqp==${daqp_version} --hash=sha256:${daqp_sha256}\n")
  execute_process(COMMAND ${Python_EXECUTABLE} -m pip download --quiet --no-deps --no-binary daqp
    --disable-pip-version-check --dest ${CMAKE_CURRENT_BINARY_DIR} --requirement ${daqp}.txt)
endif()
if(NOT EXISTS ${daqp}.tar.gz)
  message(WARNING "Without the source of DAQP ${daqp_version}, DAQP will have no compiled time.")
  set(daqp "")
  return()
endif()
file(SHA256 ${daqp}.tar.gz found)
if(NOT found STREQUAL daqp_sha256)
  message(FATAL_ERROR "${daqp}.tar.gz has the wrong SHA-256 hash. Delete it, and install again.")
endif()
file(ARCHIVE_EXTRACT INPUT ${daqp}.tar.gz DESTINATION ${CMAKE_CURRENT_BINARY_DIR})

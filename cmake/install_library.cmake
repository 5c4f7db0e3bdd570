# For find_package(solver_arrow), and #include <solver_arrow/solver.hpp>.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/solver_arrow)

# The same include path serves a project that uses add_subdirectory.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include)
file(CREATE_LINK ${core}/api ${PROJECT_BINARY_DIR}/include/solver_arrow SYMBOLIC)
target_include_directories(solver_arrow INTERFACE
  $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

install(TARGETS solver_arrow EXPORT targets)
install(EXPORT targets NAMESPACE solver_arrow:: DESTINATION ${package_dir})
install(DIRECTORY ${core}/api/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/solver_arrow
  FILES_MATCHING PATTERN "*.hpp")
write_basic_package_version_file(solver_arrow-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/solver_arrow-config.cmake ${PROJECT_BINARY_DIR}/solver_arrow-config-version.cmake
  DESTINATION ${package_dir})

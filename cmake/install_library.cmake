# For find_package(solver_arrow), and #include <solver_arrow/solver.hpp> or <solver_arrow.h>.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/solver_arrow)

# The same include path serves a project that uses add_subdirectory.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include)
file(CREATE_LINK ${core}/api ${PROJECT_BINARY_DIR}/include/solver_arrow SYMBOLIC)
file(CREATE_LINK ${core}/c/solver_arrow.h ${PROJECT_BINARY_DIR}/include/solver_arrow.h SYMBOLIC)
target_include_directories(solver_arrow INTERFACE
  $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

set_target_properties(solver_arrow PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
if(library_kind STREQUAL STATIC)
  # A project in C alone links with the C compiler, which leaves out the C++ runtime.
  set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
  list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
  foreach(library IN LISTS runtime)
    target_link_libraries(solver_arrow INTERFACE $<$<LINK_LANGUAGE:C>:${library}>)
  endforeach()
endif()

install(TARGETS solver_arrow EXPORT targets)
install(EXPORT targets NAMESPACE solver_arrow:: DESTINATION ${package_dir})
install(DIRECTORY ${core}/api/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/solver_arrow
  FILES_MATCHING PATTERN "*.hpp")
install(FILES ${core}/c/solver_arrow.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
write_basic_package_version_file(solver_arrow-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/solver_arrow-config.cmake ${PROJECT_BINARY_DIR}/solver_arrow-config-version.cmake
  DESTINATION ${package_dir})

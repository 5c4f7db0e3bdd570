cmake_minimum_required(VERSION 3.24)
project(arrow_native_tests LANGUAGES CXX)
enable_testing()

add_subdirectory(../../examples/cpp example)
add_test(NAME example COMMAND projection)

find_package(solver_arrow REQUIRED)
add_executable(no_allocation no_allocation.cpp)
target_link_libraries(no_allocation PRIVATE solver_arrow::solver_arrow)
add_test(NAME no_allocation COMMAND no_allocation)

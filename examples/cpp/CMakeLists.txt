cmake_minimum_required(VERSION 3.24)
project(arrow_example LANGUAGES CXX)

find_package(solver_arrow REQUIRED)
add_executable(projection projection.cpp)
target_link_libraries(projection PRIVATE solver_arrow::solver_arrow)

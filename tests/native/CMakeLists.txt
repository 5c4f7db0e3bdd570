cmake_minimum_required(VERSION 3.24)
project(arrow_native_tests LANGUAGES C CXX)
enable_testing()

add_subdirectory(../../examples/cpp example)
add_test(NAME example COMMAND projection)

find_package(solver_arrow REQUIRED)
function(add_native_test name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE solver_arrow::solver_arrow m)
  target_compile_options(${name} PRIVATE $<$<COMPILE_LANGUAGE:C>:-Wall -Wextra -Wpedantic -Werror>)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

add_native_test(no_allocation no_allocation.cpp)
add_native_test(known_answers known_answers.cpp)
add_native_test(c_interface c_interface.c)
add_native_test(c_closed_loop ../../examples/c/pendulum.c c_allocations.c)
add_native_test(c_stages c_stages.cpp)
add_native_test(c_stages_loop ../../examples/c/stages.c c_allocations.c)

# A Python with solver_arrow must be on the PATH.
add_custom_command(OUTPUT plain_qp.c main.c cart.h controllers.h
  COMMAND python ${PROJECT_SOURCE_DIR}/write_controllers.py)
add_native_test(c_manual main.c cart.h)
set_tests_properties(c_manual PROPERTIES PASS_REGULAR_EXPRESSION "^position 2.000")
add_native_test(c_manual_qp plain_qp.c)
set_tests_properties(c_manual_qp PROPERTIES PASS_REGULAR_EXPRESSION "^solved 2.5 0.5")
add_native_test(c_controllers c_controllers.c controllers.h c_allocations.c)
target_include_directories(c_controllers PRIVATE ${PROJECT_BINARY_DIR})

foreach(name c_closed_loop c_stages_loop c_controllers)
  target_link_options(${name} PRIVATE LINKER:--wrap=solver_arrow_setup,--wrap=solver_arrow_free
    LINKER:--wrap=solver_arrow_update
    LINKER:--wrap=solver_arrow_stages_setup,--wrap=solver_arrow_stages_free)
endforeach()

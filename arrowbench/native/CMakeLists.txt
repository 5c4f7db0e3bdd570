# The benchmark's compiled clock, and DAQP from its source distribution. See docs/compiled-time.md.
enable_language(C)
set(DAQP_SOURCE "" CACHE PATH "DAQP's unpacked source distribution, in place of a download")

function(add_native_library name)
  add_library(${name} MODULE ${ARGN})
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX .so C_VISIBILITY_PRESET hidden)
  target_compile_options(${name} PRIVATE
    $<$<COMPILE_LANGUAGE:CXX>:-Wall -Wextra $<$<BOOL:${ARROW_WERROR}>:-Werror>>)
  install(TARGETS ${name} LIBRARY DESTINATION arrowbench/native)
endfunction()

add_native_library(clock clock.cpp)


# The benchmark's compiled clock, and DAQP from its source distribution. See docs/compiled-time.md.
enable_language(C)

function(add_native_library name)
  add_library(${name} MODULE ${ARGN})
  set_target_properties(${name} PROPERTIES PREFIX "" SUFFIX .so C_VISIBILITY_PRESET hidden)
  target_compile_options(${name} PRIVATE
    $<$<COMPILE_LANGUAGE:CXX>:-Wall -Wextra $<$<BOOL:${ARROW_WERROR}>:-Werror>>)
  install(TARGETS ${name} LIBRARY DESTINATION arrowbench/native)
endfunction()

add_native_library(clock clock.cpp)

include(daqp_source.cmake)
if(NOT daqp)
  return()
endif()
file(GLOB daqp_sources ${daqp}/csrc/src/*.c)
install(FILES ${daqp}/LICENSE DESTINATION arrowbench/native RENAME LICENSE.daqp)

# DAQP's own flags, and the instruction sets that arrow's kernels get.
function(add_daqp isa width)
  add_native_library(daqp_${isa} daqp_steps.cpp condensing.cpp ${daqp_sources})
  target_include_directories(daqp_${isa} SYSTEM PRIVATE ${daqp}/csrc/include)
  target_compile_definitions(daqp_${isa} PRIVATE
    VECTOR_WIDTH=${width} DAQP_VERSION="${daqp_version}")
  target_compile_options(daqp_${isa} PRIVATE -O3 -fassociative-math -fno-signed-zeros
    -fno-trapping-math -fno-math-errno -ffp-contract=fast ${ARGN})
endfunction()

add_daqp(portable 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  add_daqp(avx2 4 -mavx2 -mfma)
  add_daqp(avx512 8 -mavx512f -mavx512vl -mfma)
endif()

cmake_minimum_required(VERSION 3.18)
project(phonecat VERSION 0.1.0 LANGUAGES C)

option(PHONECAT_WERROR "Treat compiler warnings as errors" OFF)
option(PHONECAT_PYTHON "Build the library and its cffi binding for the Python package" ${SKBUILD})

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
# No fused multiply-adds unless a kernel asks for one, so that processors agree on the features.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno)
if(PHONECAT_WERROR)
  add_compile_options(-Werror)
endif()

# Only the kernels are built for newer instructions. The library picks among them at run time.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  set_source_files_properties(src/kernels_avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
elseif(CMAKE_SIZEOF_VOID_P EQUAL 4 AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(arm|aarch64)")
  set_source_files_properties(src/kernels_neon.c PROPERTIES
                              COMPILE_OPTIONS "-march=armv7-a;-mfpu=neon")
endif()

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
file(GLOB headers CONFIGURE_DEPENDS include/*.h src/*.h)

if(PHONECAT_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  add_library(phonecat MODULE ${sources})
  set_target_properties(phonecat PROPERTIES PREFIX lib SUFFIX .so)
  target_include_directories(phonecat PRIVATE include)
  target_link_libraries(phonecat PRIVATE m)
  add_custom_command(OUTPUT _binding.py DEPENDS ${headers} write_binding.py
    COMMAND Python::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/write_binding.py _binding.py ${headers})
  add_custom_target(binding ALL DEPENDS _binding.py)
  install(TARGETS phonecat LIBRARY DESTINATION phonecat/core)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_binding.py DESTINATION phonecat/core)
endif()

# Any system, with Zig as the cross-compiler. scripts/wheels/targets.py gives the values of ZIG (the
# program), ZIG_TARGET, ZIG_CPU, CMAKE_SYSTEM_NAME and CMAKE_SYSTEM_PROCESSOR.
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ZIG ZIG_TARGET ZIG_CPU)
set(CMAKE_C_COMPILER ${ZIG} cc -target ${ZIG_TARGET} -mcpu=${ZIG_CPU})
set(CMAKE_C_FLAGS_INIT -g0)
foreach(kind EXE SHARED MODULE)
  set(CMAKE_${kind}_LINKER_FLAGS -s)  # or Zig's own runtime brings a megabyte of debugging data
endforeach()
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF)  # Zig's linker writes no list of what it read
set(PHONECAT_NEON_OPTIONS -mcpu=generic+v7a+neon)  # Zig takes no -march or -mfpu

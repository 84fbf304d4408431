file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
list(APPEND zakotfs_sources ${core_sources} ${block_sources})

add_library(gnuradio-zakotfs SHARED ${zakotfs_sources})
target_include_directories(
  gnuradio-zakotfs
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(
  gnuradio-zakotfs
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f hwy::hwy Eigen3::Eigen)
# Kernels are built for AVX-512, AVX2, SSE4, NEON and plain scalar code.
set(left_out "(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
if(hwy_VERSION VERSION_GREATER 1.0.3)
  set(left_out "(~(HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_EMU128|HWY_SCALAR))")
endif()
set(highway_definitions HWY_COMPILE_ALL_ATTAINABLE "HWY_DISABLED_TARGETS=${left_out}")
set(highway_definitions ${highway_definitions} PARENT_SCOPE) # the simulated radios have kernels too
target_compile_definitions(gnuradio-zakotfs PRIVATE ${highway_definitions})
# GCC gives implicit constructors no target attribute, so structs of NEON vectors need Highway's
# flag for the whole file. No kernel uses a crypto instruction.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  target_compile_options(gnuradio-zakotfs PRIVATE $<$<CXX_COMPILER_ID:GNU>:-march=armv8-a+crypto>)
endif()
# Complex products skip the NaN recovery of C99 Annex G, so that they inline.
target_compile_options(gnuradio-zakotfs PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_compile_features(gnuradio-zakotfs INTERFACE cxx_std_17)
# A wheel cannot hold the symbolic links that go with a version.
if(NOT SKBUILD)
  set_target_properties(gnuradio-zakotfs PROPERTIES VERSION ${PROJECT_VERSION}
                                                    SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
install(TARGETS gnuradio-zakotfs EXPORT gnuradio-zakotfsTargets LIBRARY DESTINATION ${library_dir})

# GNU Radio's headers take far longer to parse than a block does, so blocks share one unit.
set_target_properties(gnuradio-zakotfs PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${block_sources} PROPERTIES UNITY_GROUP blocks)

# With CMAKE_UNITY_BUILD, so does each folder of the core. Highway's kernels include themselves,
# and Eigen is too slow to compile again whenever a neighbour changes.
foreach(source ${core_sources})
  file(STRINGS ${source} uses_eigen REGEX "^#include <Eigen/")
  if(CMAKE_UNITY_BUILD AND NOT source MATCHES "_kernels.cc$" AND NOT uses_eigen)
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(folder ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endif()
  # Instrumented kernels are slow to compile, so they are built for this processor alone.
  if(ZAKOTFS_SANITIZE AND source MATCHES "_kernels.cc$|instruction_set.cc$")
    set_source_files_properties(
      ${source} PROPERTIES COMPILE_OPTIONS "-march=native;-DHWY_COMPILE_ONLY_STATIC"
                           SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
endforeach()

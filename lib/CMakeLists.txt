file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS core/*.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
list(APPEND zakotfs_sources ${core_sources} ${block_sources})

add_library(gnuradio-zakotfs SHARED ${zakotfs_sources})
target_include_directories(
  gnuradio-zakotfs
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<INSTALL_INTERFACE:include>)
target_link_libraries(
  gnuradio-zakotfs
  PUBLIC gnuradio::gnuradio-runtime
  PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f hwy::hwy Eigen3::Eigen)
# Kernels are built for AVX-512, AVX2, SSE4, NEON and plain scalar code.
target_compile_definitions(
  gnuradio-zakotfs PRIVATE HWY_COMPILE_ALL_ATTAINABLE
                           "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Complex products skip the NaN recovery of C99 Annex G, so that they inline.
target_compile_options(gnuradio-zakotfs PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(gnuradio-zakotfs PROPERTIES VERSION ${PROJECT_VERSION}
                                                  SOVERSION ${PROJECT_VERSION_MAJOR})

# GNU Radio's headers take far longer to parse than a block does, so blocks share one unit.
set_target_properties(gnuradio-zakotfs PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${block_sources} PROPERTIES UNITY_GROUP blocks)

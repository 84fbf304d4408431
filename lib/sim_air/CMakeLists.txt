# The air and the receiver's front end, which the simulated USRP and SoapySDR radios share.
file(GLOB air_sources CONFIGURE_DEPENDS *.cc)
add_library(zakotfs_sim_air STATIC EXCLUDE_FROM_ALL ${air_sources})
target_include_directories(zakotfs_sim_air PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_compile_options(zakotfs_sim_air PUBLIC -O2 -ftree-vectorize -fno-trapping-math
                                              $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_link_libraries(zakotfs_sim_air PRIVATE hwy::hwy)
target_compile_definitions(zakotfs_sim_air PRIVATE ${highway_definitions})
# Highway's kernels include themselves.
set_source_files_properties(sample_kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(zakotfs_sim_air PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON
                                                 UNITY_BUILD_BATCH_SIZE 0)

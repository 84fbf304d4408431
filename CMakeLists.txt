cmake_minimum_required(VERSION 3.19)
project(gr-zakotfs VERSION 1.0.0 LANGUAGES CXX C
        DESCRIPTION "Zak-OTFS and CP-OFDM packet links for GNU Radio")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(DEFINED GR_PYTHON_DIR)
  set(python_dir_given ON)
endif()

# GNU Radio's config asks for Boost.Test unless told not to.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support")
find_package(Gnuradio 3.10.5 REQUIRED COMPONENTS fft)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy 1.0.3 REQUIRED)
find_package(FFTW3f REQUIRED)
if(ENABLE_PYTHON)
  # GNU Radio's config names the Python that it was built for, but a wheel is for pip's.
  if(SKBUILD)
    set(PYTHON_EXECUTABLE ${Python_EXECUTABLE})
  endif()
  find_package(pybind11 REQUIRED)
  execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import sys; print(sys.version_info[1], end='')"
                  OUTPUT_VARIABLE python_minor COMMAND_ERROR_IS_FATAL ANY)
endif()
include(cmake/Layout.cmake)
include(cmake/Sanitizers.cmake)

add_compile_options(-Wall -Wextra -Wno-psabi -fno-math-errno -fno-semantic-interposition)

add_subdirectory(lib)
if(ENABLE_PYTHON)
  add_subdirectory(lib/sim_air)
  add_subdirectory(lib/soapy_sim)
  add_subdirectory(lib/uhd_sim)
  add_subdirectory(python/zakotfs)
endif()
add_subdirectory(tests EXCLUDE_FROM_ALL)

include(cmake/Install.cmake)
if(ENABLE_PYTHON AND NOT SKBUILD)
  include(cmake/Package.cmake)
endif()

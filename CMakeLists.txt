cmake_minimum_required(VERSION 3.18)
project(gr-zakotfs VERSION 1.0.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# GNU Radio's config asks for Boost.Test unless told not to.
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(hwy 1.0 REQUIRED)
find_package(FFTW3f REQUIRED)
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra -Wno-psabi -fno-math-errno -fno-semantic-interposition)

add_subdirectory(lib)
add_subdirectory(lib/uhd_sim)
if(ENABLE_PYTHON)
  add_subdirectory(python/zakotfs)
endif()

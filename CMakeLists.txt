cmake_minimum_required(VERSION 3.22)
project(cfmax VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Maxwell's equations in time, at fourth order up to curved interfaces")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(CFMAX_WARNINGS_AS_ERRORS "Stop at a compiler warning" OFF)
option(CFMAX_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

include(GNUInstallDirs)
include(cmake/Options.cmake)
include(cmake/Dependencies.cmake)
add_subdirectory(src)
include(cmake/Install.cmake)

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_TESTING "Build the tests and benchmarks" ON)
  if(BUILD_TESTING)
    enable_testing()
    add_subdirectory(tests)
  endif()
  include(cmake/Package.cmake)
endif()

cmake_minimum_required(VERSION 3.22)
project(cfmax_example LANGUAGES CXX)

set(CFMAX_GIT_URL "" CACHE STRING "Build cfmax from this repository instead of finding an installed one")
if(CFMAX_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(cfmax GIT_REPOSITORY "${CFMAX_GIT_URL}" GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(cfmax)
else()
  find_package(cfmax REQUIRED)
endif()

add_executable(example example.cpp)
target_link_libraries(example PRIVATE cfmax::cfmax)

file(GLOB_RECURSE solver_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER solver_sources EXCLUDE REGEX "/cli/[^/]*$")
file(GLOB program_sources CONFIGURE_DEPENDS cli/*.cpp)

# Compiled once, for the program, the library and the tests.
add_library(cfmax_objects OBJECT ${solver_sources})
target_include_directories(cfmax_objects PUBLIC . "${PROJECT_SOURCE_DIR}/include")
target_link_libraries(cfmax_objects PUBLIC cfmax_dependencies)
compile_by_folder(cfmax_objects)
set_property(SOURCE support/version.cpp PROPERTY COMPILE_DEFINITIONS CFMAX_VERSION="${PROJECT_VERSION}")

add_library(cfmax SHARED)
add_library(cfmax::cfmax ALIAS cfmax)
target_link_libraries(cfmax PRIVATE cfmax_objects PUBLIC MPI::MPI_CXX)
target_include_directories(cfmax PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_compile_features(cfmax PUBLIC cxx_std_20)
set_target_properties(cfmax PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)

add_executable(cfmax_program ${program_sources})
target_link_libraries(cfmax_program PRIVATE cfmax_objects CLI11::CLI11)
compile_by_folder(cfmax_program)
set_target_properties(cfmax_program PROPERTIES OUTPUT_NAME cfmax)

include(CMakePackageConfigHelpers)

# PETSc and HDF5 from modules lie outside the loader's path.
set_target_properties(cfmax cfmax_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS cfmax_program RUNTIME DESTINATION bin)
install(TARGETS cfmax EXPORT cfmaxTargets)
install(DIRECTORY include/cfmax TYPE INCLUDE)
install(DIRECTORY python/cfmax/plot DESTINATION share/cfmax FILES_MATCHING PATTERN "*.py" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY runs DESTINATION share/cfmax USE_SOURCE_PERMISSIONS)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

set(config_folder "${CMAKE_INSTALL_LIBDIR}/cmake/cfmax")
install(EXPORT cfmaxTargets NAMESPACE cfmax:: DESTINATION "${config_folder}")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/cfmaxConfigVersion.cmake" COMPATIBILITY AnyNewerVersion)
install(FILES cmake/cfmaxConfig.cmake "${PROJECT_BINARY_DIR}/cfmaxConfigVersion.cmake" DESTINATION "${config_folder}")

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/lazywarp)
install(TARGETS lazywarp lazywarp_fabric EXPORT lazywarp_targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS lazywarp_program)
install(DIRECTORY comm/include/ gvt/include/ core/include/ models/fabric/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY models/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/lazywarp)
set(LAZYWARP_PYTHON_DIR lib/python3/dist-packages CACHE STRING "Where the Python package goes, within the prefix")
install(DIRECTORY core/python/lazywarp DESTINATION ${LAZYWARP_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})

install(EXPORT lazywarp_targets NAMESPACE lazywarp:: FILE lazywarp-targets.cmake DESTINATION ${config_folder})
write_basic_package_version_file(${PROJECT_BINARY_DIR}/lazywarp-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/lazywarp-config.cmake ${PROJECT_BINARY_DIR}/lazywarp-config-version.cmake DESTINATION ${config_folder})

if(lazywarp_is_top_level)
    set(CPACK_GENERATOR DEB TGZ)
    set(CPACK_PACKAGE_CONTACT "The lazywarp maintainers")
    set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
    set(CPACK_DEBIAN_PACKAGE_SECTION science)
    # The program needs the shared libraries that it was linked to, in their versions, and mpirun.
    set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
    set(packages openmpi-bin)
    # The library is static, so a model that is built with it needs these.
    list(APPEND packages libopenmpi-dev libboost-serialization-dev libhdf5-dev libfmt-dev libtomlplusplus-dev
        libpcg-cpp-dev libmetis-dev libdeflate-dev zlib1g-dev)
    list(JOIN packages ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
    set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-matplotlib, python3-h5py, python3-pandas")
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS yosys)
    include(CPack)
endif()

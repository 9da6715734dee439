# The libraries that the product needs. scripts/setup installs them on Debian and Ubuntu.
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)

function(hallmap_require prefix module package)
    pkg_check_modules(${prefix} QUIET IMPORTED_TARGET ${module})
    if(NOT ${prefix}_FOUND)
        message(FATAL_ERROR "hallmap needs ${module}. Run scripts/setup, or install ${package}.")
    endif()
endfunction()

hallmap_require(CJSON libcjson libcjson-dev)
hallmap_require(HDF5 hdf5 libhdf5-dev)
hallmap_require(LZF liblzf liblzf-dev)
hallmap_require(XXHASH libxxhash libxxhash-dev)
hallmap_require(ZMQ libzmq libzmq3-dev)

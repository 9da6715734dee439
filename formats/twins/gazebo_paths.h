// Finds the files that a Gazebo world refers to. Nothing is fetched from the network.
#ifndef HM_FORMATS_TWINS_GAZEBO_PATHS_H
#define HM_FORMATS_TWINS_GAZEBO_PATHS_H

#include "formats/io/path.h"

// Turns a URI in the SDFormat file `file` into a path. A model:// or package:// URI is sought near `world_path`, and
// then on GAZEBO_MODEL_PATH and GZ_SIM_RESOURCE_PATH. A file:// URI or a plain path is relative to `file`, and need not
// exist. Any other scheme is refused.
hm_status hm_gazebo_resolve(const char *world_path, const char *file, const char *uri, hm_path *path, hm_error *error);

// Gives the SDFormat file of an included model. That is `location` itself if it is named .sdf. Otherwise `location` is
// a folder, and it is the file that its model.config names, or else its model.sdf.
hm_status hm_gazebo_model_file(const char *location, hm_path *path, hm_error *error);

#endif

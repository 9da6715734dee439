// What a map is compared with: another map, perhaps with the names of a twin's objects, or a world model.
#ifndef HM_HOST_PIPELINE_COMPARE_MODEL_H
#define HM_HOST_PIPELINE_COMPARE_MODEL_H

#include "formats/twins/world.h"
#include "host/analysis/change/differences.h"
#include "host/core/exchange/exchange.h"

// One of a twin's objects, as far as naming a difference needs it.
typedef struct hm_model_object {
    char *name;
    hm_pose shape_from_hall;
    hm_box shape_bounds; // in the frame of its shape
    hm_box bounds;       // in the hall
    bool is_shell;       // it is the building, or a part of it that spans the hall
} hm_model_object;

// It has either a map or a world. It begins as zeros.
typedef struct hm_model {
    hm_map *map;
    HM_ARRAY(hm_model_object) names; // empty unless the map was made from a twin
    hm_world *world;
} hm_model;

// Opens a world model, a twin, or a map of any format. A twin is turned into voxels of the options' resolution. The
// caller frees the model even after a failure.
hm_status hm_model_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_model *model,
                        hm_error *error);
// Frees all that the model has, and leaves it as zeros.
void hm_model_free(hm_model *model);

// Gives each difference the name of the smallest object that holds most of it, or none. The two ends of a move get the
// name of what left. The names belong to the model.
void hm_model_name(const hm_model *model, hm_differences *found);

#endif

// What a map is compared with: another map, perhaps with the names of a twin's objects, or a world model.
#ifndef HM_HOST_PIPELINE_COMPARE_MODEL_H
#define HM_HOST_PIPELINE_COMPARE_MODEL_H

#include "formats/twins/world.h"
#include "host/analysis/change/differences.h"
#include "host/core/exchange/exchange.h"

typedef struct hm_named {
    char *name;
    hm_pose shape_from_hall;
    hm_box own, bounds; // in its own frame and in the hall
    bool is_shell;      // the building, or a part of it that spans the hall
} hm_named;

// It has either a map or a world. It begins as zeros, and is freed even after a failure.
typedef struct hm_model {
    hm_map *map;
    HM_ARRAY(hm_named) names;
    hm_world *world;
} hm_model;

hm_status hm_model_open(hm_context *context, const char *path, const hm_exchange_options *options, hm_model *model,
                        hm_error *error);
void hm_model_free(hm_model *model);

// Gives each difference the name of the smallest object that holds most of it. The two ends of a move get the name of
// what left.
void hm_model_name(const hm_model *model, hm_differences *found);

#endif

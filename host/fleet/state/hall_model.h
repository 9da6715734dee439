// What a hall's map is compared with: the model as it has been edited, the rules, and the running comparison.
#ifndef HM_HOST_FLEET_STATE_HALL_MODEL_H
#define HM_HOST_FLEET_STATE_HALL_MODEL_H

#include "host/analysis/drift/reference.h"
#include "host/fleet/state/overwrite.h"
#include "host/pipeline/compare/comparison.h"

// What the robots' drift is measured against. It is fitted when a scan needs it, and never stored.
typedef struct hm_model_surfaces {
    bool is_fitted;
    hm_drift_reference reference;
    size_t overwrites; // that the model had then
    uint64_t scans;    // that have used it since
} hm_model_surfaces;

// It must not be moved after hm_hall_model_init, since the comparison points into it.
typedef struct hm_hall_model {
    hm_model reference; // a map, a world model, or neither
    hm_rules rules;
    hm_comparison comparison;
    HM_ARRAY(hm_overwrite) overwrites; // the findings that were accepted into a model that is a map
    hm_model_surfaces surfaces;
} hm_hall_model;

// Sets the default rules, and ties the comparison to a map. The reference may be open already; all else is zeros.
void hm_hall_model_init(hm_hall_model *model, const hm_map *map);
void hm_hall_model_free(hm_hall_model *model);

// Whether there is anything to compare the map with.
static inline bool hm_hall_model_exists(const hm_hall_model *model) {
    return model->reference.map || model->reference.world;
}

// Refuses rules by which this model and its map cannot be compared.
hm_status hm_hall_model_check_rules(const hm_hall_model *model, const hm_rules *rules, hm_error *error);
// Makes the world model that would result from putting and removing nodes, as docs/protocol.md describes; each list may
// be null. Nothing changes. The caller destroys the world, which is set only on success.
hm_status hm_hall_model_edited_world(const hm_hall_model *model, const cJSON *put, const cJSON *remove,
                                     hm_world **world, hm_error *error);

// Takes a world over as the model, which must not be a map.
void hm_hall_model_replace_world(hm_hall_model *model, hm_world *world);
// Takes a map over as the model, in place of any other and its edits.
void hm_hall_model_replace_map(hm_hall_model *model, hm_map *map);
// Takes an overwrite's runs over and keeps it. If the model is a map, it is applied to that.
hm_status hm_hall_model_overwrite(hm_hall_model *model, const hm_context *context, hm_overwrite *overwrite,
                                  hm_error *error);

#endif

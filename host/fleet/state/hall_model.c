// Checks and makes the changes of a hall's model.
#include "host/fleet/state/hall_model.h"

#include <assert.h>

void hm_hall_model_init(hm_hall_model *model, const hm_map *map) {
    model->rules = hm_default_rules();
    model->comparison = (hm_comparison){.model = &model->reference, .map = map};
}

void hm_hall_model_free(hm_hall_model *model) {
    hm_comparison_clear(&model->comparison);
    hm_model_free(&model->reference);
    for (size_t i = 0; i < model->overwrites.count; i++) {
        hm_array_free(&model->overwrites.items[i].runs);
    }
    hm_array_free(&model->overwrites);
    hm_drift_reference_free(&model->surfaces.reference);
    model->surfaces = (hm_model_surfaces){0};
}

hm_status hm_hall_model_check_rules(const hm_hall_model *model, const hm_rules *rules, hm_error *error) {
    if (!model->reference.map) {
        return HM_OK;
    }
    return hm_rules_check(rules, fmax(model->reference.map->resolution, model->comparison.map->resolution), error);
}

// The nodes may be null.
static hm_status first_world(const cJSON *nodes, hm_world **world, hm_error *error) {
    cJSON *json = cJSON_CreateObject();
    bool added = hm_json_add_number(json, "version", 1);
    if (nodes) {
        added = added && hm_json_add_copy(json, "nodes", nodes);
    }
    json = hm_json_kept(json, added);
    HM_TRY_ALLOC(json, error);

    const hm_status status = hm_world_from_json(json, world, error);
    cJSON_Delete(json);
    return status;
}

hm_status hm_hall_model_edited_world(const hm_hall_model *model, const cJSON *put, const cJSON *remove,
                                     hm_world **world, hm_error *error) {
    if (model->reference.map) {
        return hm_fail_input(error, "the server's model is a map, which has no nodes; volumes need a server whose "
                                    "`model` is a world model, or that has none");
    }

    hm_world *edited = NULL;
    if (model->reference.world) {
        HM_TRY(hm_world_edited(model->reference.world, put, remove, &edited, error));
    } else {
        HM_TRY(first_world(put, &edited, error));
    }

    const hm_status status = hm_judge_check(edited, model->comparison.map->resolution, error);
    if (status != HM_OK) {
        hm_world_destroy(edited);
        return status;
    }
    *world = edited;
    return HM_OK;
}

void hm_hall_model_replace_world(hm_hall_model *model, hm_world *world) {
    assert(!model->reference.map);
    hm_comparison_clear(&model->comparison);
    hm_world_destroy(model->reference.world);
    model->reference.world = world;
}

void hm_hall_model_replace_map(hm_hall_model *model, hm_map *map) {
    hm_hall_model_free(model);
    model->reference.map = map;
}

hm_status hm_hall_model_overwrite(hm_hall_model *model, const hm_context *context, hm_overwrite *overwrite,
                                  hm_error *error) {
    HM_TRY_ALLOC(hm_array_push(&model->overwrites, *overwrite), error);
    *overwrite = (hm_overwrite){0};

    if (!model->reference.map) {
        return HM_OK;
    }
    const hm_overwrite *kept = &model->overwrites.items[model->overwrites.count - 1];
    return hm_overwrite_apply(kept, context, model->reference.map, error);
}

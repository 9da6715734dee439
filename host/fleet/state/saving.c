// A watch as the JSON text in a snapshot, which docs/snapshots.md describes.
#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

#include "base/number.h"
#include "formats/io/output.h"
#include "host/core/map/resample.h"
#include "host/fleet/state/hall_state.h"

// The version of the rules under which the findings are made. Version 1 did not store it.
enum { DETECTOR_VERSION = 2 };

static bool store_lists(const hm_hall_state *watch, cJSON *json) {
    cJSON *findings = hm_json_add_array(json, "findings"), *fleet = hm_json_add_array(json, "fleet");
    bool added = findings && fleet;
    for (size_t i = 0; i < watch->findings.count && added; i++) {
        added = hm_json_add(findings, NULL, hm_finding_store(&watch->findings.items[i]));
    }
    for (size_t i = 0; i < watch->fleet.count && added; i++) {
        const hm_robot *robot = &watch->fleet.items[i];
        cJSON *item = hm_json_add_object(fleet, NULL);
        added = hm_json_add_text(item, "robot", robot->name) &&
                hm_json_add_numbers(item, "position", robot->position, 3) &&
                hm_json_add_numbers(item, "times", (const double[2]){robot->last_time, robot->watched_time}, 2);
    }
    return added;
}

// The world and the deltas are text within the text, since users' own data in them may be nested to the limit already.
static bool add_as_text(cJSON *json, const char *name, const cJSON *value) {
    char *text = hm_json_print(value);
    const bool added = text && hm_json_add(json, name, cJSON_CreateString(text));
    free(text);
    return added;
}

hm_status hm_hall_state_store(const hm_hall_state *watch, hm_map *map, hm_error *error) {
    cJSON *json = cJSON_CreateObject(), *deltas = hm_json_add_array(json, "deltas");
    bool added = deltas && hm_hall_state_add_versions(watch, json) &&
                 hm_json_add_number(json, "last_id", (double)watch->last_id) &&
                 hm_json_add_number(json, "detector", watch->comparison.follows_version1 ? 1 : DETECTOR_VERSION) &&
                 hm_json_add(json, "rules", hm_rules_to_json(&watch->rules)) &&
                 hm_json_add_copy(json, "start", watch->start) && hm_json_add_copy(json, "patches", watch->patches) &&
                 hm_json_add_copy(json, "routes", watch->routes) &&
                 (!watch->roadmap || hm_json_add_copy(json, "roadmap", watch->roadmap)) && store_lists(watch, json) &&
                 hm_json_add(json, "missions", hm_missions_store(&watch->missions)) &&
                 (!watch->model.world || add_as_text(json, "world", watch->model.world->json));
    for (const cJSON *delta = watch->deltas->child; delta && added; delta = delta->next) {
        added = add_as_text(deltas, NULL, delta);
    }
    char *text = added ? hm_json_print(json) : NULL;
    cJSON_Delete(json);
    HM_TRY(text ? HM_OK : hm_fail_memory(error));
    free(map->watch);
    map->watch = text;
    return HM_OK;
}

static hm_status parse_text(const cJSON *string, cJSON **json, hm_error *error) {
    const char *text = cJSON_IsString(string) ? string->valuestring : "";
    return hm_json_parse(text, strlen(text), json, error);
}

static hm_status restore_robot(hm_hall_state *watch, const cJSON *json, hm_error *error) {
    const char *name = NULL;
    double position[3], times[2];
    hm_robot *robot = NULL;
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &name, error));
    HM_TRY(hm_json_numbers(json, "position", position, 3, error));
    HM_TRY(hm_json_numbers(json, "times", times, 2, error));
    HM_TRY(hm_hall_state_place_robot(watch, name, position, times[0], &robot, error));
    robot->watched_time = times[1];
    return HM_OK;
}

static hm_status restore_lists(hm_hall_state *watch, const cJSON *json, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "findings")) {
        HM_TRY(hm_array_push(&watch->findings, (hm_finding){0}) ? HM_OK : hm_fail_memory(error));
        HM_TRY(hm_finding_restore(item, &watch->findings.items[watch->findings.count - 1], error));
    }
    cJSON_ArrayForEach(item, hm_json_member(json, "fleet")) {
        HM_TRY(restore_robot(watch, item, error));
    }
    cJSON_ArrayForEach(item, hm_json_member(json, "routes")) {
        HM_TRY(hm_json_add_copy(watch->routes, NULL, item) ? HM_OK : hm_fail_memory(error));
    }
    watch->roadmap = cJSON_Duplicate(hm_json_member(json, "roadmap"), true);
    HM_TRY(watch->roadmap || !hm_json_member(json, "roadmap") ? HM_OK : hm_fail_memory(error));
    cJSON_ArrayForEach(item, hm_json_member(json, "deltas")) {
        cJSON *delta = NULL;
        HM_TRY(parse_text(item, &delta, error));
        cJSON_AddItemToArray(watch->deltas, delta);
    }
    return HM_OK;
}

static hm_status restore_edits(hm_hall_state *watch, const cJSON *json, hm_error *error) {
    const cJSON *patch = NULL;
    cJSON_ArrayForEach(patch, hm_json_member(json, "patches")) {
        HM_TRY(hm_json_add_copy(watch->patches, NULL, patch) ? HM_OK : hm_fail_memory(error));
        HM_TRY(watch->model.map ? hm_hall_state_apply_patch(watch, patch, error) : HM_OK);
    }
    if (!hm_json_member(json, "world")) {
        return HM_OK;
    }
    cJSON *world = NULL;
    HM_TRY(parse_text(hm_json_member(json, "world"), &world, error));
    hm_model_free(&watch->model);
    const hm_status status = hm_world_from_json(world, &watch->model.world, error);
    cJSON_Delete(world);
    return status;
}

hm_status hm_hall_state_adopt_model(hm_hall_state *watch, const char *file, bool applies, hm_error *error) {
    hm_path path;
    hm_map *map = NULL;
    HM_TRY(hm_path_format(&path, error, "%s/%s", watch->folder, file));
    HM_TRY(hm_map_load(watch->context, path.text, &map, error));
    const hm_status status = hm_resampling_check(map->resolution, watch->map->resolution, error);
    if (status != HM_OK || !applies) {
        hm_map_destroy(map);
        return status;
    }
    hm_comparison_clear(&watch->comparison);
    hm_model_free(&watch->model);
    watch->model.map = map;
    while (watch->patches->child) {
        cJSON_DeleteItemFromArray(watch->patches, 0);
    }
    cJSON_DeleteItemFromObjectCaseSensitive(watch->start, "adopted");
    return hm_json_add_text(watch->start, "adopted", file) ? HM_OK : hm_fail_memory(error);
}

// Empty without a model.
static hm_status identify_model(hm_hall_state *watch, char identity[HM_DIGEST_SIZE], hm_error *error) {
    *identity = '\0';
    if (watch->model.world) {
        char *text = hm_json_print(watch->model.world->json);
        HM_TRY(text ? HM_OK : hm_fail_memory(error));
        snprintf(identity, HM_DIGEST_SIZE, "%016" PRIx64, (uint64_t)XXH3_64bits(text, strlen(text)));
        free(text);
    }
    return watch->model.map ? hm_map_digest(watch->context, watch->model.map, identity, error) : HM_OK;
}

static hm_status restore(hm_hall_state *watch, const cJSON *json, bool *has_new_model, hm_error *error) {
    char identity[HM_DIGEST_SIZE];
    HM_TRY(identify_model(watch, identity, error));
    const cJSON *start = hm_json_member(json, "start"), *flags = hm_json_member(start, "flags");
    const char *stored = cJSON_GetStringValue(hm_json_member(start, "model"));
    const char *adopted = cJSON_GetStringValue(hm_json_member(start, "adopted"));
    *has_new_model =
        *identity && stored && (*stored || adopted || hm_json_member(json, "world")) && strcmp(identity, stored) != 0;
    if (!hm_json_add_text(watch->start, "model", *identity || !stored ? identity : stored) ||
        (flags && !hm_json_add_copy(watch->start, "flags", flags))) {
        return hm_fail_memory(error);
    }
    if (!json) {
        return HM_OK;
    }

    double detector = 1;
    HM_TRY(hm_json_optional_number(json, "detector", 1, DETECTOR_VERSION, &detector, error));
    watch->comparison.follows_version1 = detector == 1;

    HM_TRY(hm_json_whole(json, "version", 0, HM_MAX_WHOLE, &watch->version, error));
    HM_TRY(hm_json_whole(json, "model_version", 0, HM_MAX_WHOLE, &watch->model_version, error));
    HM_TRY(hm_json_whole(json, "last_id", 0, HM_MAX_WHOLE, &watch->last_id, error));
    HM_TRY(hm_rules_read(hm_json_member(json, "rules"), &watch->rules, error));
    HM_TRY(restore_lists(watch, json, error));
    HM_TRY(hm_missions_restore(hm_json_member(json, "missions"), &watch->missions, error));
    if (*has_new_model) {
        return hm_hall_state_add_delta(watch, "model", cJSON_CreateObject()) ? HM_OK : hm_fail_memory(error);
    }
    HM_TRY(adopted && watch->folder ? hm_hall_state_adopt_model(watch, adopted, true, error) : HM_OK);
    return restore_edits(watch, json, error);
}

hm_status hm_hall_state_restore(hm_hall_state *watch, bool *has_new_model, hm_error *error) {
    watch->rules = hm_default_rules();
    watch->comparison = (hm_comparison){.model = &watch->model, .map = watch->map};
    watch->deltas = cJSON_CreateArray();
    watch->patches = cJSON_CreateArray();
    watch->start = cJSON_CreateObject();
    watch->routes = cJSON_CreateArray();
    HM_TRY(watch->deltas && watch->routes && watch->patches && watch->start ? HM_OK : hm_fail_memory(error));
    cJSON *json = NULL;
    hm_status status =
        watch->map->watch ? hm_json_parse(watch->map->watch, strlen(watch->map->watch), &json, error) : HM_OK;
    status = status == HM_OK ? restore(watch, json, has_new_model, error) : status;
    cJSON_Delete(json);
    return hm_placed(status, error, "the findings in the snapshot");
}

hm_status hm_hall_state_adopt_flags(hm_hall_state *watch, const cJSON *flags, hm_error *error) {
    const hm_rules usual = hm_default_rules();
    cJSON *changes = cJSON_CreateObject(), *defaults = hm_rules_to_json(&usual);
    bool added = changes && defaults;
    for (size_t i = 0; i < HM_RULES && added; i++) {
        const char *name = hm_rule_names[i];
        const cJSON *before = hm_json_member(hm_json_member(watch->start, "flags"), name),
                    *now = hm_json_member(flags, name);
        added = before == now || cJSON_Compare(before, now, true) ||
                hm_json_add_copy(changes, name, now ? now : hm_json_member(defaults, name));
    }
    hm_status status = added ? HM_OK : hm_fail_memory(error);
    status = status == HM_OK && changes->child ? hm_hall_state_set_rules(watch, changes, true, error) : status;
    cJSON_Delete(changes);
    cJSON_Delete(defaults);
    HM_TRY(status);
    cJSON_DeleteItemFromObjectCaseSensitive(watch->start, "flags");
    return !flags || hm_json_add_copy(watch->start, "flags", flags) ? HM_OK : hm_fail_memory(error);
}

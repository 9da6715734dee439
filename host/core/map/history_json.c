// A history as the JSON text that a snapshot holds.
#include "base/number.h"
#include "host/core/map/history.h"
#include "host/core/spatial/lattice.h"

// Version 1 did not record it, and this is the lowest that any of its scans can have had.
enum { VERSION1_SOLID_LEVEL = 10 };

// This only keeps nonsense out; no sensor that passes its checks comes near it.
static const double largest_deviation = 1e9;

static bool add_source_json(cJSON *sources, const hm_source *source) {
    cJSON *json = hm_json_add_object(sources, NULL);
    if (!hm_json_add_text(json, "robot", source->robot) || !hm_json_add_text(json, "boot", source->boot)) {
        return false;
    }

    cJSON *ranges = hm_json_add_array(json, "seqs");
    bool added = ranges != NULL;
    for (size_t i = 0; i < source->ranges.count && added; i++) {
        cJSON *range = hm_json_add_object(ranges, NULL);
        added = hm_json_add_number(range, "first", (double)source->ranges.items[i].first) &&
                hm_json_add_number(range, "last", (double)source->ranges.items[i].last);
    }
    return added;
}

static bool add_members(cJSON *json, const hm_history *history) {
    cJSON *sources = hm_json_add_array(json, "sources");
    if (!sources) {
        return false;
    }
    for (size_t i = 0; i < history->sources.count; i++) {
        // A source has no ranges where room was reserved for a scan that then failed.
        const hm_source *source = &history->sources.items[i];
        if (source->ranges.count > 0 && !add_source_json(sources, source)) {
            return false;
        }
    }

    if (!hm_json_add_number(json, "edits", (double)history->edits) ||
        !hm_json_add_number(json, "deviation", history->deviation)) {
        return false;
    }
    if (history->scans == 0) {
        return true;
    }

    return hm_json_add_number(json, "solid_level", history->solid_level) &&
           hm_json_add_flag(json, "has_pierced", history->has_pierced) &&
           hm_json_add_flag(json, "is_planar", history->is_planar) &&
           hm_json_add_numbers(json, "last_position", history->last_position, 3) &&
           hm_json_add(json, "last_sensor", hm_sensor_to_json(&history->last_sensor));
}

char *hm_history_print(const hm_history *history) {
    cJSON *json = cJSON_CreateObject();
    char *text = NULL;
    if (add_members(json, history)) {
        text = hm_json_print(json);
    }

    cJSON_Delete(json);
    return text;
}

static hm_status read_source(hm_history *history, const cJSON *json, hm_error *error) {
    hm_scan_id id = {0};
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &id.robot, error));
    HM_TRY(hm_json_text(json, "boot", HM_MAX_NAME_BYTES, &id.boot, error));
    hm_source *source = hm_history_add_source(history, &id);
    HM_TRY_ALLOC(source, error);

    const cJSON *item = NULL;
    double least_first = 0;
    cJSON_ArrayForEach(item, hm_json_member(json, "seqs")) {
        hm_seq_range range;
        HM_TRY(hm_json_whole(item, "first", least_first, HM_MAX_WHOLE, &range.first, error));
        HM_TRY(hm_json_whole(item, "last", (double)range.first, HM_MAX_WHOLE, &range.last, error));
        HM_TRY_ALLOC(hm_array_push(&source->ranges, range), error);
        least_first = (double)range.last + 2; // ranges have gaps between them
    }
    return HM_OK;
}

static hm_status read_members(hm_history *history, const cJSON *json, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "sources")) {
        HM_TRY(read_source(history, item, error));
    }

    HM_TRY(hm_json_whole(json, "edits", 0, HM_MAX_WHOLE, &history->edits, error));
    HM_TRY(hm_json_number(json, "deviation", 0, largest_deviation, &history->deviation, error));
    if (history->scans == 0) {
        return HM_OK;
    }

    double solid_level = VERSION1_SOLID_LEVEL;
    HM_TRY(hm_json_optional_number(json, "solid_level", 0, HM_LEVEL_REPEATED, &solid_level, error));
    history->solid_level = (int)solid_level;
    HM_TRY(hm_json_optional_flag(json, "has_pierced", &history->has_pierced, error));
    HM_TRY(hm_json_optional_flag(json, "is_planar", &history->is_planar, error));

    HM_TRY(hm_json_numbers(json, "last_position", history->last_position, 3, error));
    HM_TRY(hm_lattice_check(history->last_position, error));
    return hm_sensor_from_json(hm_json_member(json, "last_sensor"), &history->last_sensor, error);
}

hm_status hm_history_parse(hm_history *history, const char *text, size_t size, hm_error *error) {
    cJSON *json = NULL;
    HM_TRY(hm_json_parse(text, size, &json, error));
    const hm_status status = read_members(history, json, error);
    cJSON_Delete(json);
    return status;
}

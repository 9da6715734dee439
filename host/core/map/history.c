// Keeps stands and sequence numbers in sorted arrays.
#include "host/core/map/history.h"

#include <stdio.h>

#include "base/number.h"
#include "host/core/spatial/lattice.h"

static const double stand_spacing = 0.25;
// Version 1 did not record it, and this is the lowest that any of its scans can have had.
enum { VERSION1_SOLID_LEVEL = 10 };

void hm_history_free(hm_history *history) {
    for (size_t i = 0; i < history->sources.count; i++) {
        hm_array_free(&history->sources.items[i].ranges);
    }
    hm_array_free(&history->sources);
    hm_array_free(&history->sensor_origins);
}

static bool copy_arrays(hm_history *copy, const hm_history *source) {
    if (!hm_array_reserve(&copy->sensor_origins, source->sensor_origins.count) ||
        !hm_array_reserve(&copy->sources, source->sources.count)) {
        return false;
    }
    for (; copy->sensor_origins.count < source->sensor_origins.count; copy->sensor_origins.count++) {
        copy->sensor_origins.items[copy->sensor_origins.count] =
            source->sensor_origins.items[copy->sensor_origins.count];
    }
    for (size_t i = 0; i < source->sources.count; i++) {
        const hm_source *original = &source->sources.items[i];
        hm_source *added = &copy->sources.items[copy->sources.count++];
        *added = *original;
        memset(&added->ranges, 0, sizeof added->ranges);
        for (size_t j = 0; j < original->ranges.count; j++) {
            if (!hm_array_push(&added->ranges, original->ranges.items[j])) {
                return false;
            }
        }
    }
    return true;
}

hm_status hm_history_copy(hm_history *target, const hm_history *source, hm_error *error) {
    hm_history copy = {.scans = source->scans,
                       .edits = source->edits,
                       .deviation = source->deviation,
                       .solid_level = source->solid_level,
                       .has_pierced = source->has_pierced,
                       .is_planar = source->is_planar,
                       .last_sensor = source->last_sensor};
    memcpy(copy.last_position, source->last_position, sizeof copy.last_position);
    if (!copy_arrays(&copy, source)) {
        hm_history_free(&copy);
        return hm_fail_memory(error);
    }
    hm_history_free(target);
    *target = copy;
    return HM_OK;
}

int hm_history_solid_level(const hm_history *history) {
    return hm_max(history->solid_level, HM_VOXEL_OCCUPIED);
}

int hm_history_intact_level(const hm_history *history) {
    return hm_max(history->solid_level - history->has_pierced, HM_VOXEL_OCCUPIED);
}

bool hm_history_is_from_tripods(const hm_history *history) {
    return history->solid_level >= HM_LEVEL_REPEATED - 1;
}

int hm_history_units_per_scan(const hm_history *history) {
    return hm_history_is_from_tripods(history) ? 2 : 1;
}

// Two sparse passes, or a denser one, are about a ray for each voxel. A planar map has only one of a cell's four
// layers.
hm_observing_rule hm_history_observing_rule(const hm_history *history) {
    enum { OBSERVING_PASSES = 2, OBSERVING_VOXELS_PER_LAYER = 10 };
    return (hm_observing_rule){.least_proof = OBSERVING_PASSES * hm_history_units_per_scan(history),
                               .least_voxels = OBSERVING_VOXELS_PER_LAYER * (history->is_planar ? 1 : 4)};
}

// From the back, since the robots that are running now were added last.
static hm_source *find_source(const hm_history *history, const hm_scan_id *id) {
    for (size_t i = history->sources.count; i-- > 0;) {
        hm_source *source = &history->sources.items[i];
        if (strcmp(source->robot, id->robot) == 0 && strcmp(source->boot, id->boot) == 0) {
            return source;
        }
    }
    return NULL;
}

// The number of ranges that begin at or before this sequence number.
static size_t ranges_up_to(const hm_source *source, uint64_t seq) {
    size_t count = source->ranges.count;
    while (count > 0 && source->ranges.items[count - 1].first > seq) {
        count--;
    }
    return count;
}

bool hm_history_has(const hm_history *history, const hm_scan_id *id) {
    const hm_source *source = find_source(history, id);
    const size_t count = source ? ranges_up_to(source, id->seq) : 0;
    return count > 0 && source->ranges.items[count - 1].last >= id->seq;
}

static hm_source *add_source(hm_history *history, const hm_scan_id *id) {
    hm_source source = {0};
    snprintf(source.robot, sizeof source.robot, "%s", id->robot);
    snprintf(source.boot, sizeof source.boot, "%s", id->boot);
    return hm_array_push(&history->sources, source) ? &history->sources.items[history->sources.count - 1] : NULL;
}

hm_status hm_history_reserve(hm_history *history, const hm_scan_id *id, hm_error *error) {
    if (id) {
        hm_source *source = find_source(history, id);
        source = source ? source : add_source(history, id);
        if (!source || !hm_array_reserve(&source->ranges, source->ranges.count + 1)) {
            return hm_fail_memory(error);
        }
    }
    return hm_array_reserve(&history->sensor_origins, history->sensor_origins.count + 1) ? HM_OK
                                                                                         : hm_fail_memory(error);
}

static void add_seq(hm_source *source, uint64_t seq) {
    const size_t at = ranges_up_to(source, seq);
    hm_seq_range *ranges = source->ranges.items;
    const bool follows = at > 0 && ranges[at - 1].last + 1 == seq;
    const bool precedes = at < source->ranges.count && ranges[at].first == seq + 1;
    if (follows && precedes) {
        ranges[at - 1].last = ranges[at].last;
        memmove(ranges + at, ranges + at + 1, (--source->ranges.count - at) * sizeof *ranges);
    } else if (follows) {
        ranges[at - 1].last = seq;
    } else if (precedes) {
        ranges[at].first = seq;
    } else {
        memmove(ranges + at + 1, ranges + at, (source->ranges.count++ - at) * sizeof *ranges);
        ranges[at] = (hm_seq_range){seq, seq};
    }
}

static int order_stands(const hm_sensor_origin *a, const hm_sensor_origin *b) {
    int order = 0;
    for (int axis = 0; axis < 3 && order == 0; axis++) {
        order = HM_ORDER(floor(a->position[axis] / stand_spacing), floor(b->position[axis] / stand_spacing));
    }
    return order;
}

static void add_stand(hm_history *history, const hm_sensor_origin *stand) {
    hm_sensor_origin *sensor_origins = history->sensor_origins.items;
    size_t low = 0, high = history->sensor_origins.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        const int order = order_stands(&sensor_origins[middle], stand);
        if (order == 0) {
            return;
        }
        low = order < 0 ? middle + 1 : low;
        high = order < 0 ? high : middle;
    }
    memmove(sensor_origins + low + 1, sensor_origins + low,
            (history->sensor_origins.count++ - low) * sizeof *sensor_origins);
    sensor_origins[low] = *stand;
}

void hm_history_add(hm_history *history, const hm_scan_id *id, const hm_sensor *sensor, const double position[3]) {
    if (history->scans++ == 0 || sensor) {
        history->last_sensor = sensor ? *sensor : hm_default_sensor();
        memcpy(history->last_position, position, sizeof history->last_position);
    }
    history->deviation = fmax(history->deviation, hm_sensor_deviation(sensor ? sensor : &history->last_sensor));
    if (sensor) {
        add_stand(history, &(hm_sensor_origin){{position[0], position[1], position[2]}, hm_sensor_blind_slope(sensor)});
    }
    if (id) {
        add_seq(find_source(history, id), id->seq);
    }
}

static void add_traits(hm_history *history, int solid_level, bool has_pierced, bool is_planar) {
    const bool is_first = history->scans == 0;
    history->solid_level = is_first ? solid_level : hm_min(history->solid_level, solid_level);
    history->has_pierced |= has_pierced;
    history->is_planar = is_planar && (is_first || history->is_planar);
}

void hm_history_add_weights(hm_history *history, const hm_weights *weights) {
    add_traits(history, hm_first_hit_level(weights), weights->pierces, weights->crossing_passes);
}

hm_status hm_history_merge(hm_history *history, const hm_history *other, hm_error *error) {
    for (size_t i = 0; i < other->sensor_origins.count; i++) {
        HM_TRY(hm_history_reserve(history, NULL, error));
        add_stand(history, &other->sensor_origins.items[i]);
    }
    if (other->scans > 0) {
        add_traits(history, other->solid_level, other->has_pierced, other->is_planar);
        history->scans += other->scans;
        history->deviation = fmax(history->deviation, other->deviation);
        history->last_sensor = other->last_sensor;
        memcpy(history->last_position, other->last_position, sizeof history->last_position);
    }
    return HM_OK;
}

static bool print_source(cJSON *sources, const hm_source *source) {
    cJSON *json = hm_json_add_object(sources, NULL);
    bool added = hm_json_add_text(json, "robot", source->robot) && hm_json_add_text(json, "boot", source->boot);
    cJSON *ranges = hm_json_add_array(json, "seqs");
    for (size_t i = 0; i < source->ranges.count && added; i++) {
        cJSON *range = hm_json_add_object(ranges, NULL);
        added = hm_json_add_number(range, "first", (double)source->ranges.items[i].first) &&
                hm_json_add_number(range, "last", (double)source->ranges.items[i].last);
    }
    return added && ranges;
}

char *hm_history_print(const hm_history *history) {
    cJSON *json = cJSON_CreateObject(), *sources = hm_json_add_array(json, "sources");
    bool added = sources && hm_json_add_number(json, "edits", (double)history->edits) &&
                 hm_json_add_number(json, "deviation", history->deviation);
    for (size_t i = 0; i < history->sources.count && added; i++) {
        added = history->sources.items[i].ranges.count == 0 || print_source(sources, &history->sources.items[i]);
    }
    if (history->scans > 0) {
        added = added && hm_json_add_number(json, "solid_level", history->solid_level) &&
                hm_json_add_flag(json, "has_pierced", history->has_pierced) &&
                hm_json_add_flag(json, "is_planar", history->is_planar) &&
                hm_json_add_numbers(json, "last_position", history->last_position, 3) &&
                hm_json_add(json, "last_sensor", hm_sensor_to_json(&history->last_sensor));
    }
    char *text = added ? hm_json_print(json) : NULL;
    cJSON_Delete(json);
    return text;
}

static hm_status parse_source(hm_history *history, const cJSON *json, hm_error *error) {
    hm_scan_id id = {0};
    HM_TRY(hm_json_text(json, "robot", HM_MAX_NAME_BYTES, &id.robot, error));
    HM_TRY(hm_json_text(json, "boot", HM_MAX_NAME_BYTES, &id.boot, error));
    hm_source *source = add_source(history, &id);
    if (!source) {
        return hm_fail_memory(error);
    }
    const cJSON *item = NULL;
    double least = 0;
    cJSON_ArrayForEach(item, hm_json_member(json, "seqs")) {
        hm_seq_range range;
        HM_TRY(hm_json_whole(item, "first", least, HM_MAX_WHOLE, &range.first, error));
        HM_TRY(hm_json_whole(item, "last", (double)range.first, HM_MAX_WHOLE, &range.last, error));
        least = (double)range.last + 2;
        if (!hm_array_push(&source->ranges, range)) {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}

static hm_status parse_members(hm_history *history, const cJSON *json, hm_error *error) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(json, "sources")) {
        HM_TRY(parse_source(history, item, error));
    }
    HM_TRY(hm_json_whole(json, "edits", 0, HM_MAX_WHOLE, &history->edits, error));
    HM_TRY(hm_json_number(json, "deviation", 0, 1e9, &history->deviation, error));
    if (history->scans == 0) {
        return HM_OK;
    }

    double solid_level = VERSION1_SOLID_LEVEL;
    HM_TRY(hm_json_optional_number(json, "solid_level", 0, 15, &solid_level, error));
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
    const hm_status status = parse_members(history, json, error);
    cJSON_Delete(json);
    return status;
}

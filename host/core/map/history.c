// Keeps sensor origins and sequence numbers in sorted arrays.
#include "host/core/map/history.h"

#include <assert.h>
#include <stdio.h>

// The edge of the cubes that hold one sensor origin each.
static const double origin_spacing = 0.25;

// Two sparse passes, or a denser one, are about a ray for each voxel. A cell has four layers of 16 voxels.
enum { OBSERVING_PASSES = 2, OBSERVING_VOXELS_PER_LAYER = 10, CELL_LAYERS = 4 };

enum {
    MOST_SOURCES = 2048, // two runs for each robot of the largest fleet
    MOST_RANGES = 2048   // of one source; a server takes no more requests than this before it answers one
};

void hm_history_free(hm_history *history) {
    for (size_t i = 0; i < history->sources.count; i++) {
        hm_array_free(&history->sources.items[i].ranges);
    }
    hm_array_free(&history->sources);
    hm_array_free(&history->sensor_origins);
}

static bool copy_arrays(hm_history *copy, const hm_history *original) {
    if (!hm_array_resize(&copy->sensor_origins, original->sensor_origins.count) ||
        !hm_array_reserve(&copy->sources, original->sources.count)) {
        return false;
    }

    for (size_t i = 0; i < original->sensor_origins.count; i++) {
        copy->sensor_origins.items[i] = original->sensor_origins.items[i];
    }

    for (size_t i = 0; i < original->sources.count; i++) {
        const hm_source *source = &original->sources.items[i];
        hm_source *added = &copy->sources.items[copy->sources.count++];
        *added = *source;
        memset(&added->ranges, 0, sizeof added->ranges);
        for (size_t j = 0; j < source->ranges.count; j++) {
            if (!hm_array_push(&added->ranges, source->ranges.items[j])) {
                return false;
            }
        }
    }
    return true;
}

hm_status hm_history_copy(hm_history *target, const hm_history *source, hm_error *error) {
    hm_history copy = *source;
    memset(&copy.sensor_origins, 0, sizeof copy.sensor_origins);
    memset(&copy.sources, 0, sizeof copy.sources);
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
    // Only a tripod's first hit raises a voxel this far.
    return history->solid_level >= HM_LEVEL_REPEATED - 1;
}

int hm_history_units_per_scan(const hm_history *history) {
    return hm_history_is_from_tripods(history) ? 2 : 1;
}

hm_observing_rule hm_history_observing_rule(const hm_history *history) {
    const int layers = history->is_planar ? 1 : CELL_LAYERS;
    return (hm_observing_rule){.least_proof = OBSERVING_PASSES * hm_history_units_per_scan(history),
                               .least_voxels = OBSERVING_VOXELS_PER_LAYER * layers};
}

// It searches from the back, where the robots that are running now are.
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
    if (!source) {
        return false;
    }

    const size_t count = ranges_up_to(source, id->seq);
    return count > 0 && source->ranges.items[count - 1].last >= id->seq;
}

hm_source *hm_history_add_source(hm_history *history, const hm_scan_id *id) {
    hm_source source = {0};
    snprintf(source.robot, sizeof source.robot, "%s", id->robot);
    snprintf(source.boot, sizeof source.boot, "%s", id->boot);
    if (!hm_array_push(&history->sources, source)) {
        return NULL;
    }
    return &history->sources.items[history->sources.count - 1];
}

hm_status hm_history_reserve(hm_history *history, const hm_scan_id *id, hm_error *error) {
    if (id) {
        hm_source *source = find_source(history, id);
        if (!source) {
            source = hm_history_add_source(history, id);
            HM_TRY_ALLOC(source, error);
        }
        HM_TRY_ALLOC(hm_array_reserve(&source->ranges, source->ranges.count + 1), error);
    }

    HM_TRY_ALLOC(hm_array_reserve(&history->sensor_origins, history->sensor_origins.count + 1), error);
    return HM_OK;
}

// Extends or joins the ranges next to the number, or else inserts a range of its own.
static void add_seq(hm_source *source, uint64_t seq) {
    assert(source && source->ranges.count < source->ranges.capacity);

    hm_seq_range *ranges = source->ranges.items;
    const size_t count = source->ranges.count;
    const size_t at = ranges_up_to(source, seq);
    const bool follows = at > 0 && ranges[at - 1].last + 1 == seq;
    const bool precedes = at < count && ranges[at].first == seq + 1;

    if (follows && precedes) {
        ranges[at - 1].last = ranges[at].last;
        memmove(ranges + at, ranges + at + 1, (count - at - 1) * sizeof *ranges);
        source->ranges.count--;
    } else if (follows) {
        ranges[at - 1].last = seq;
    } else if (precedes) {
        ranges[at].first = seq;
    } else {
        memmove(ranges + at + 1, ranges + at, (count - at) * sizeof *ranges);
        ranges[at] = (hm_seq_range){seq, seq};
        source->ranges.count++;
    }
}

// Moves a source to the back, and forgets the oldest ranges and sources beyond the limits. A scan that is sent again
// after so long counts twice, which does far less harm than to drop a new one as a repeat.
static void keep_recent(hm_history *history, hm_source *source) {
    hm_source used = *source;
    if (used.ranges.count > MOST_RANGES) {
        const hm_seq_range *kept = used.ranges.items + used.ranges.count - MOST_RANGES;
        memmove(used.ranges.items, kept, MOST_RANGES * sizeof *kept);
        used.ranges.count = MOST_RANGES;
    }

    hm_source *sources = history->sources.items, *last = &sources[history->sources.count - 1];
    memmove(source, source + 1, (size_t)(last - source) * sizeof *source);
    *last = used;

    if (history->sources.count > MOST_SOURCES) {
        const size_t excess = history->sources.count - MOST_SOURCES;
        for (size_t i = 0; i < excess; i++) {
            hm_array_free(&sources[i].ranges);
        }
        memmove(sources, sources + excess, MOST_SOURCES * sizeof *sources);
        history->sources.count = MOST_SOURCES;
    }
}

// Orders origins by their cubes, so that two in one cube are equal.
static int order_origins(const hm_sensor_origin *a, const hm_sensor_origin *b) {
    for (int axis = 0; axis < 3; axis++) {
        const int order =
            HM_ORDER(floor(a->position[axis] / origin_spacing), floor(b->position[axis] / origin_spacing));
        if (order != 0) {
            return order;
        }
    }
    return 0;
}

// Inserts an origin in its sorted place, unless its cube has one already.
static void add_origin(hm_history *history, const hm_sensor_origin *origin) {
    assert(history->sensor_origins.count < history->sensor_origins.capacity);

    hm_sensor_origin *origins = history->sensor_origins.items;
    const size_t count = history->sensor_origins.count;
    size_t low = 0, high = count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        const int order = order_origins(&origins[middle], origin);
        if (order == 0) {
            return;
        }

        if (order < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }

    memmove(origins + low + 1, origins + low, (count - low) * sizeof *origins);
    origins[low] = *origin;
    history->sensor_origins.count++;
}

void hm_history_add(hm_history *history, const hm_scan_id *id, const hm_sensor *sensor, const double position[3]) {
    // A cloud without an origin counts as one more scan of the last sensor, or as the first of a default one.
    if (sensor || history->scans == 0) {
        history->last_sensor = sensor ? *sensor : hm_default_sensor();
        memcpy(history->last_position, position, sizeof history->last_position);
    }
    history->scans++;
    history->deviation = fmax(history->deviation, hm_sensor_deviation(&history->last_sensor));

    if (sensor) {
        const hm_sensor_origin origin = {{position[0], position[1], position[2]}, hm_sensor_blind_slope(sensor)};
        add_origin(history, &origin);
    }
    if (id) {
        hm_source *source = find_source(history, id);
        add_seq(source, id->seq);
        keep_recent(history, source);
    }
}

// Takes in the properties of further scans, before these are counted.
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
        add_origin(history, &other->sensor_origins.items[i]);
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

// Measures a survey's ray spacing, noise and extent from a sample of its surfaces, and picks a voxel size for them.
#include "host/pipeline/compare/resolution.h"

#include "base/random.h"
#include "host/core/survey/feed.h"
#include "host/core/survey/sensor.h"
#include "kernels/point.h"

// The voxel sizes to choose from, in metres.
static const double sizes[] = {0.01, 0.02, 0.05, 0.1, 0.2, 0.5};

enum {
    // Sparse rays lead no further than the size after these, since coarser voxels hide a pallet or a person.
    SAMPLED_SIZES = 4,
    // Rays are counted in cubic cells with this many voxels along an edge, so that a surface crosses about 16 of them.
    CELL_EDGE = 4,
    // With one ray for every two of those voxels, the hits on an object still touch each other.
    FEWEST_RAYS = CELL_EDGE * CELL_EDGE / 2,
    // A sample keeps at least about half as many cells as this, which gives a median to a few percent.
    MOST_CELLS = 2048,
    SLOTS = 2 * MOST_CELLS,
    // A scan's typical range is taken from one in so many of its points.
    RANGE_STRIDE = 64
};

// A voxel is about as wide as this many standard deviations of a point, or else one surface fills several layers.
static const double deviations_per_voxel = 2;
// Of the sampled cells, this share at each end of an axis may be strays, and does not count towards the extent.
static const double stray_share = 0.01;
// A map takes up to about a byte for each voxel of its scene's box. This admits a hall of 50,000 cubic metres at 5 cm.
static const double most_voxels = 4e8;

// A cube of space that rays have ended in.
typedef struct cell {
    uint64_t hash;
    uint64_t rays; // 0 in a vacant slot
    double first_point[3];
} cell;

// Every cell whose hash is at most `highest_hash`, with all of its rays. That bound halves whenever the table fills,
// so each piece of surface is as likely to be kept as any other, however many rays met it.
typedef struct cell_sample {
    cell slots[SLOTS];
    size_t count;
    uint64_t highest_hash;
} cell_sample;

typedef struct scan_tally {
    hm_point_statistics statistics;
    uint64_t points;
    uint64_t ranges;      // how many of the points' ranges were sampled
    double log_range_sum; // of those, for their geometric mean
} scan_tally;

typedef struct measurement {
    const hm_sensor *sensor; // may be null
    cell_sample samples[SAMPLED_SIZES];
    scan_tally scan;      // of the scan that is being read
    double points;        // of all scans before it
    double deviation_sum; // over the points, so that one poor scan does not decide
    double longest_ray;

    // Scratch space, which is too large for the stack.
    cell spare_cells[SLOTS];
    double sorted[SLOTS];
} measurement;

// Returns the slot that has the cell with this hash, or else the vacant one where it belongs.
static cell *find_slot(cell_sample *sample, uint64_t hash) {
    size_t slot = hash % SLOTS;
    while (sample->slots[slot].rays > 0 && sample->slots[slot].hash != hash) {
        slot = (slot + 1) % SLOTS;
    }
    return &sample->slots[slot];
}

static void halve_sample(cell_sample *sample, cell spare[SLOTS]) {
    memcpy(spare, sample->slots, sizeof sample->slots);
    memset(sample->slots, 0, sizeof sample->slots);
    sample->count = 0;
    sample->highest_hash /= 2;

    for (size_t i = 0; i < SLOTS; i++) {
        if (spare[i].rays > 0 && spare[i].hash <= sample->highest_hash) {
            *find_slot(sample, spare[i].hash) = spare[i];
            sample->count++;
        }
    }
}

static uint64_t hash_cell(double edge, const double point[3]) {
    // Cells that are 2^21 apart share a hash, but no scene is that wide.
    enum { AXIS_BITS = 21 };
    hm_random mixer = {0};
    for (int axis = 0; axis < 3; axis++) {
        mixer.state = (mixer.state << AXIS_BITS) + (uint64_t)hm_lattice_voxel(edge, point[axis]);
    }
    return hm_random_bits(&mixer);
}

static void count_ray(measurement *measured, const double point[3]) {
    for (int size = 0; size < SAMPLED_SIZES; size++) {
        cell_sample *sample = &measured->samples[size];
        const uint64_t hash = hash_cell(CELL_EDGE * sizes[size], point);
        if (hash > sample->highest_hash) {
            continue;
        }

        cell *slot = find_slot(sample, hash);
        if (slot->rays == 0) {
            *slot = (cell){hash, 0, {point[0], point[1], point[2]}};
            sample->count++;
        }
        slot->rays++;
        while (sample->count > MOST_CELLS) {
            halve_sample(sample, measured->spare_cells);
        }
    }
}

static void add_points(measurement *measured, const hm_feed_item *item) {
    scan_tally *scan = &measured->scan;
    hm_point_statistics_add(&scan->statistics, &item->points);

    const hm_cloud_batch batch = {.count = item->points.count, .floats = item->points};
    for (size_t i = 0; i < batch.count; i++) {
        double in_sensor[3], in_hall[3];
        hm_cloud_batch_point(&batch, i, in_sensor);
        hm_pose_apply(&item->scan.hall_from_sensor, in_sensor, in_hall);
        if (!hm_is_valid_point(in_sensor) || hm_lattice_check(in_hall, NULL) != HM_OK) {
            continue;
        }

        count_ray(measured, in_hall);
        if (scan->points % RANGE_STRIDE == 0) {
            scan->log_range_sum += log(hm_dot(in_sensor, in_sensor)) / 2;
            scan->ranges++;
        }
        scan->points++;
    }
}

static void end_scan(measurement *measured, bool has_origin) {
    const scan_tally scan = measured->scan;
    measured->scan = (scan_tally){0};
    measured->points += (double)scan.points;

    // Without an origin, the points tell neither the kind of their sensor nor their ranges.
    if (scan.points == 0 || (!has_origin && !measured->sensor)) {
        return;
    }

    const hm_sensor sensor = measured->sensor ? *measured->sensor : hm_infer_sensor(&scan.statistics);
    const double range = has_origin ? fmin(exp(scan.log_range_sum / (double)scan.ranges), sensor.max_range) : 0;
    const double noise = sensor.range_noise + sensor.range_noise_growth * range * range;
    measured->deviation_sum += (double)scan.points * hypot(noise, sensor.position_error);
    measured->longest_ray = fmax(measured->longest_ray, sensor.max_range);
}

static hm_status take_item(void *user, const hm_feed_item *item, hm_error *error) {
    (void)error;
    if (item->event == HM_FEED_POINTS) {
        add_points(user, item);
    } else if (item->event == HM_FEED_END) {
        end_scan(user, item->scan.origin != HM_ORIGIN_NONE);
    }
    return HM_OK;
}

// Whether at least half of the sampled cells have enough rays for the size with this index.
static bool has_enough_rays(const measurement *measured, size_t size) {
    if (size >= SAMPLED_SIZES) {
        return true;
    }

    const cell_sample *sample = &measured->samples[size];
    size_t dense = 0;
    for (size_t i = 0; i < SLOTS; i++) {
        dense += sample->slots[i].rays >= FEWEST_RAYS;
    }
    return 2 * dense >= sample->count;
}

// The width that the errors ask for is rounded to the size that is nearest to it in ratio.
static bool covers_errors(const measurement *measured, size_t size) {
    return deviations_per_voxel * measured->deviation_sum <= measured->points * sqrt(sizes[size] * sizes[size + 1]);
}

static int order_doubles(const void *a, const void *b) {
    return HM_ORDER(*(const double *)a, *(const double *)b);
}

// The extent is taken from the finest cells, among which a stray point weighs least.
static double extent_along(measurement *measured, int axis) {
    const cell_sample *sample = &measured->samples[0];
    size_t count = 0;
    for (size_t i = 0; i < SLOTS; i++) {
        if (sample->slots[i].rays > 0) {
            measured->sorted[count++] = sample->slots[i].first_point[axis];
        }
    }
    if (count == 0) {
        return 0;
    }

    qsort(measured->sorted, count, sizeof *measured->sorted, order_doubles);
    const size_t strays = (size_t)(stray_share * (double)count);
    return measured->sorted[count - 1 - strays] - measured->sorted[strays];
}

static double choose_size(measurement *measured, uint64_t budget_bytes) {
    double volume = 1, reach = measured->longest_ray;
    for (int axis = 0; axis < 3; axis++) {
        const double extent = extent_along(measured, axis);
        volume *= extent;
        reach = fmax(reach, extent);
    }

    // The scene must fit the memory, and every ray the reach of a scan.
    const double voxels = fmin(most_voxels, (double)budget_bytes);
    const double finest = fmax(cbrt(volume / voxels), reach / HM_MAX_REACH);

    const size_t coarsest = HM_COUNT_OF(sizes) - 1;
    for (size_t size = 0; size < coarsest; size++) {
        const bool is_too_fine = sizes[size] < finest;
        if (!is_too_fine && covers_errors(measured, size) && has_enough_rays(measured, size)) {
            return sizes[size];
        }
    }
    return sizes[coarsest];
}

hm_status hm_resolution_for_clouds(const hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                   double *resolution, hm_error *error) {
    measurement *measured = calloc(1, sizeof *measured);
    if (!measured) {
        return hm_fail_memory(error);
    }
    measured->sensor = sensor;
    for (int size = 0; size < SAMPLED_SIZES; size++) {
        measured->samples[size].highest_hash = UINT64_MAX;
    }

    hm_survey quiet = *survey;
    quiet.options.warnings = (hm_warnings){0};
    const hm_feed feed = {.survey = &quiet,
                          .resolution = sizes[0],
                          .sensor_range = (sensor ? *sensor : hm_default_sensor()).max_range,
                          .ranks = 1,
                          .reads_ahead = hm_pool_threads(context->pool) > 1,
                          .take = take_item,
                          .user = measured};
    const hm_status status = hm_feed_run(&feed, error);
    if (status == HM_OK) {
        *resolution = choose_size(measured, context->budget_bytes);
    }

    free(measured);
    return status;
}

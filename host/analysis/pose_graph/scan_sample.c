// The sample is random and not every so many points, since a stride would keep meeting the same columns of a grid.
#include "host/analysis/pose_graph/scan_sample.h"

#include "host/analysis/align/structure.h"

// A full sample is halved. What is left is still enough for the surfels of a tripod scan.
enum { MOST_POINTS = 800000 };

// A 2D lidar's strip of wall has so many layers, and reaches one edge up and down.
enum { STRIP_LAYERS = 8, MOST_PLANAR_POINTS = MOST_POINTS / STRIP_LAYERS };
// A scan is planar if no point is more than this above or below the sensor, for each metre of its range.
static const double most_planar_slope = 0.002;

// Most of a scan's points are within so many edges of the sensor; see hm_surfel_edge_for.
static const double usual_range_edges = 15;

void hm_scan_sample_begin(hm_scan_sample *sample) {
    sample->points.count = 0;
    sample->statistics = (hm_point_statistics){0};
    sample->random = hm_random_stream(1, 0);
    sample->share = 1;
}

static bool is_drawn(hm_scan_sample *sample, double share) {
    return share >= 1 || hm_random_between(&sample->random, 0, 1) < share;
}

// Copies a share of the sample's points, to a list that has room for all or is the sample's own.
static void copy_share(hm_scan_sample *sample, double share, hm_coordinates *kept) {
    const size_t floats = sample->points.count;
    size_t count = 0;
    for (size_t i = 0; i < floats; i += 3) {
        if (is_drawn(sample, share)) {
            memmove(kept->items + count, sample->points.items + i, 3 * sizeof(float));
            count += 3;
        }
    }
    kept->count = count;
}

bool hm_scan_sample_add(hm_scan_sample *sample, const hm_points *batch) {
    hm_coordinates *points = &sample->points;
    hm_point_statistics_add(&sample->statistics, batch);
    if (!hm_array_reserve(points, points->count + 3 * batch->count)) {
        return false;
    }

    for (size_t i = 0; i < batch->count; i++) {
        if (!is_drawn(sample, sample->share)) {
            continue;
        }
        for (int axis = 0; axis < 3; axis++) {
            points->items[points->count++] = hm_point_coordinate(batch, i, axis);
        }

        if (points->count == (size_t)3 * MOST_POINTS) {
            copy_share(sample, 0.5, points);
            sample->share /= 2;
        }
    }
    return true;
}

static void drop_unusable(hm_scan_sample *sample, const hm_scan_filter *filter) {
    const hm_sensor *sensor = &sample->sensor;
    const hm_scan_filter masks = filter ? *filter : hm_default_scan_filter();
    const hm_scan_limits limits = hm_scan_limits_for(&masks, sensor, (const double[3]){0}, 1);
    const bool has_masks = masks.masks_sector || hm_scan_filter_masks_body(&masks);

    size_t kept = 0;
    for (size_t i = 0; i < sample->points.count; i += 3) {
        const float *point = sample->points.items + i;
        const double range = sqrtf(hm_dotf(point, point));
        const bool is_in_range = range > 0 && range >= sensor->min_range && range <= sensor->max_range;
        if (is_in_range && !(has_masks && hm_mask_depth(&limits, point[0], point[1], point[2]) > 0)) {
            memmove(sample->points.items + kept, point, 3 * sizeof *point);
            kept += 3;
        }
    }
    sample->points.count = kept;
}

static bool is_planar(const hm_coordinates *points) {
    for (size_t i = 0; i < points->count; i += 3) {
        const float *point = points->items + i;
        if (fabsf(point[2]) > most_planar_slope * hypotf(point[0], point[1])) {
            return false;
        }
    }
    return points->count / 3 <= MOST_PLANAR_POINTS;
}

static bool raise_strips(hm_scan_sample *sample) {
    const size_t floats = sample->points.count;
    if (!hm_array_resize(&sample->points, STRIP_LAYERS * floats)) {
        return false;
    }

    for (int layer = 0; layer < STRIP_LAYERS; layer++) {
        float *points = sample->points.items + (size_t)layer * floats;
        memmove(points, sample->points.items, floats * sizeof *points);
        for (size_t i = 0; i < floats; i += 3) {
            points[i + 2] = (float)(sample->edge * (2 * layer + 1 - STRIP_LAYERS) / STRIP_LAYERS);
        }
    }
    return true;
}

bool hm_scan_sample_finish(hm_scan_sample *sample, const hm_sensor *sensor, const hm_scan_filter *filter) {
    sample->sensor = sensor ? *sensor : hm_infer_sensor(&sample->statistics);
    drop_unusable(sample, filter);

    const hm_points points = hm_packed_points(sample->points.items, sample->points.count / 3);
    sample->edge = hm_surfel_edge_for(&points);
    const double range = usual_range_edges * sample->edge;
    sample->noise = sample->sensor.range_noise + sample->sensor.range_noise_growth * range * range;

    if (is_planar(&sample->points)) {
        sample->view = HM_VIEW_PLANAR;
        return raise_strips(sample);
    }
    sample->view = sample->sensor.horizontal_view < HM_PI ? HM_VIEW_NARROW : HM_VIEW_WIDE;
    return true;
}

bool hm_scan_sample_thin(hm_scan_sample *sample, size_t most, hm_coordinates *thinned) {
    if (!hm_array_reserve(thinned, sample->points.count)) {
        return false;
    }
    copy_share(sample, 3 * (double)most / fmax((double)sample->points.count, 1), thinned);
    return true;
}

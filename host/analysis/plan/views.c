// Tests the visibility of targets through the back end, and counts the bits of the result.
#include "host/analysis/plan/views.h"

static hm_visibility_rule vision_rule_for(const hm_targets *targets, const hm_sensor *sensor,
                                          const hm_quality *quality) {
    static const double unlimited_range = 1e9;
    const double edge = targets->map->resolution;
    const double min_cosine = quality->max_incidence > 0 ? fmax(cos(quality->max_incidence), 0) : 0;

    // At a range r, the points on a surface that is met squarely lie r * ray_spacing apart.
    const double dense_range =
        quality->min_density > 0 ? 1 / (quality->ray_spacing * sqrt(quality->min_density)) : unlimited_range;
    return (hm_visibility_rule){.base = targets->base,
                                .min_range = (float)(sensor->min_range / edge),
                                .max_range = (float)fmin(sensor->max_range / edge, HM_MAX_REACH),
                                .min_sine = (float)sin(sensor->min_elevation),
                                .max_sine = (float)sin(sensor->max_elevation),
                                .min_cosine = (float)min_cosine,
                                .dense_range = (float)(dense_range / edge)};
}

hm_status hm_views_cast(hm_context *context, const hm_targets *targets, const hm_point_list *stations,
                        const hm_sensor *sensor, const hm_quality *quality, hm_views *views, hm_error *error) {
    views->targets = targets;
    views->count = stations->count;
    views->words = targets->words.count;
    if (targets->exhausted) {
        return hm_fail_memory(error);
    }
    HM_TRY_ALLOC(hm_array_resize(&views->bits, views->count * views->words), error);
    if (views->bits.count == 0) {
        return HM_OK;
    }

    // Like the targets, the stations are given in voxels from the corner of the base node.
    float(*origins)[3] = calloc(stations->count, sizeof *origins);
    HM_TRY_ALLOC(origins, error);
    for (size_t i = 0; i < stations->count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            const double voxels = stations->items[i].at[axis] / targets->map->resolution;
            origins[i][axis] = (float)(voxels - (double)hm_key_corner(targets->base, axis));
        }
    }

    const hm_visibility_batch batch = {vision_rule_for(targets, sensor, quality), (const float(*)[3])origins,
                                       stations->count, targets->samples.items, views->words};
    hm_backend *backend = hm_context_backend(context);
    const hm_status status =
        backend->operations->test_visibility(backend, &targets->map->grid, &batch, views->bits.items, error);
    free(origins);
    return status;
}

double hm_views_area(const hm_views *views, const uint64_t *row, const uint64_t *covered) {
    const hm_target_word *words = views->targets->words.items;
    double area = 0;
    size_t word = 0;
    while (word < views->words) {
        // All the words of a run are counted before their one weight is applied.
        const double weight = words[word].weight;
        int count = 0;
        for (; word < views->words && words[word].weight == weight; word++) {
            count += hm_count_bits(row[word] & ~(covered ? covered[word] : 0));
        }
        area += weight * count;
    }
    return area;
}

double hm_views_overlap(const hm_views *views, size_t a, size_t b) {
    const uint64_t *row_a = hm_view_of(views, a), *row_b = hm_view_of(views, b);
    int seen_by_both = 0, seen_by_a = 0, seen_by_b = 0;
    for (size_t word = views->words; word-- > 0;) {
        if (views->targets->words.items[word].purpose != HM_FOR_OVERLAP) {
            break; // the overlap targets are the last run
        }
        seen_by_both += hm_count_bits(row_a[word] & row_b[word]);
        seen_by_a += hm_count_bits(row_a[word]);
        seen_by_b += hm_count_bits(row_b[word]);
    }
    return (double)seen_by_both / hm_max(hm_min(seen_by_a, seen_by_b), 1);
}

void hm_views_cover(const hm_views *views, size_t station, uint64_t *covered) {
    const uint64_t *row = hm_view_of(views, station);
    for (size_t word = 0; word < views->words; word++) {
        covered[word] |= row[word];
    }
}

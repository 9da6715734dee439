// Casts through the back end, and counts bits.
#include "host/analysis/plan/views.h"

hm_status hm_views_cast(hm_context *context, const hm_targets *targets, const hm_point_list *stations,
                        const hm_sensor *sensor, const hm_quality *quality, hm_views *views, hm_error *error) {
    const double edge = targets->map->resolution;
    const double dense_range = quality->min_density > 0 ? 1 / (quality->ray_spacing * sqrt(quality->min_density)) : 1e9;
    views->targets = targets;
    views->count = stations->count;
    views->words = targets->words.count;
    float(*places)[3] = calloc(stations->count + 1, sizeof *places);
    hm_status status = places && !targets->exhausted && hm_array_resize(&views->bits, views->count * views->words)
                           ? HM_OK
                           : hm_fail_memory(error);
    for (size_t i = 0; i < 3 * stations->count && status == HM_OK; i++) {
        places[i / 3][i % 3] =
            (float)(stations->items[i / 3].at[i % 3] / edge - (double)hm_key_corner(targets->base, (int)(i % 3)));
    }
    const hm_vision_batch batch = {
        {targets->base, (float)(sensor->min_range / edge), (float)fmin(sensor->max_range / edge, HM_MAX_REACH),
         (float)sin(sensor->min_elevation), (float)sin(sensor->max_elevation),
         quality->max_incidence > 0 ? (float)fmax(cos(quality->max_incidence), 0) : 0, (float)(dense_range / edge)},
        (const float(*)[3])places,
        stations->count,
        targets->aims.items,
        views->words};
    hm_backend *backend = hm_context_backend(context);
    if (status == HM_OK && views->bits.count > 0) {
        status = backend->operations->test_visibility(backend, &targets->map->grid, &batch, views->bits.items, error);
    }
    free(places);
    return status;
}

double hm_views_worth(const hm_views *views, const uint64_t *row, const uint64_t *covered) {
    const hm_target_word *words = views->targets->words.items;
    double worth = 0;
    for (size_t word = 0; word < views->words;) {
        const double weight = words[word].weight;
        int count = 0;
        for (; word < views->words && words[word].weight == weight; word++) {
            count += hm_count_bits(row[word] & ~(covered ? covered[word] : 0));
        }
        worth += weight * count;
    }
    return worth;
}

double hm_views_overlap(const hm_views *views, size_t a, size_t b) {
    const uint64_t *first = hm_view_of(views, a), *second = hm_view_of(views, b);
    int both = 0, of_first = 0, of_second = 0;
    for (size_t word = views->words; word-- > 0 && views->targets->words.items[word].purpose == HM_FOR_OVERLAP;) {
        both += hm_count_bits(first[word] & second[word]);
        of_first += hm_count_bits(first[word]);
        of_second += hm_count_bits(second[word]);
    }
    return (double)both / hm_max(hm_min(of_first, of_second), 1);
}

void hm_views_cover(const hm_views *views, size_t station, uint64_t *covered) {
    for (size_t word = 0; word < views->words; word++) {
        covered[word] |= hm_view_of(views, station)[word];
    }
}
